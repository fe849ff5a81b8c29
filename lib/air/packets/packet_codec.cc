// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_codec.h"

#include "air/frame/air_frame.h"

namespace gr::optipilot::air
{
namespace
{

constexpr std::size_t short_mark = 32; // symbols, with which every mark begins
/// Of that part's correlation, which is 1 on average at any SNR. It spares the other tests.
constexpr float least_match = 0.5f;
/// Standard deviations by which a mark must stand out. Data reaches the first once in 30,000
/// symbols. The second is for the short part of a longer mark, and where a packet is due.
constexpr float sure_mark = 4.0f, possible_mark = 1.5f;

std::size_t header_size(const packet_header& fields) { return fields.is_first_version ? 16 : 17; }

Index lead_repeats(const packet_header& fields)
{
    return coding_schemes[fields.scheme].lead_repeats;
}

/// QPSK, with every bit as often as the mark is long.
const coding_scheme& header_scheme(const packet_header& fields)
{
    return *std::find_if(coding_schemes.begin(), coding_schemes.end(), [&](const auto& each) {
        return each.repeats.size() == 1 && each.repeats[0] - '0' == lead_repeats(fields);
    });
}

/// The checksum covers the serial too, so that no body passes under another packet's header.
bytes sealed_body(const packet_header& fields, bytes body)
{
    if (fields.length == 0)
        body.assign(test_packet_length, 0);
    const std::uint32_t sum = checksum(body.data(), body.size()) ^ fields.serial;
    for (int shift = 24; shift >= 0; shift -= 8)
        body.push_back(static_cast<std::uint8_t>(sum >> shift));
    return body;
}

void append_qpsk(const bytes& bits, std::size_t count, packet_symbols& out)
{
    const auto part = [&](std::size_t k) { return std::sqrt(0.5f) * float(2 * bits[k] - 1); };
    for (std::size_t t = 0; t < count; ++t)
        out.emplace_back(part(2 * t), part(2 * t + 1));
}

float match_of(const packet_symbols& mark, const heard_symbols& heard)
{
    using parts = Eigen::Matrix<float, 2 * short_mark, 1>;
    return parts::Map(reinterpret_cast<const float*>(heard.values))
               .dot(parts::Map(reinterpret_cast<const float*>(mark.data()))) /
           short_mark;
}

/// The correlation with the mark's first symbols, in standard deviations of what chance gives.
float significance_of(const packet_symbols& mark, std::size_t length, const heard_symbols& heard)
{
    float sum = 0.0f, energy = 1e-30f;
    for (std::size_t t = 0; t < length; ++t) {
        const std::complex<float> value = std::min(heard.snrs[t], 4.0f) * heard.values[t];
        sum += value.real() * mark[t].real() + value.imag() * mark[t].imag();
        energy += value.real() * value.real() + value.imag() * value.imag();
    }
    return sum / std::sqrt(0.5f * energy);
}

} // namespace

std::size_t packet_header::lead_length() const
{
    return short_mark * lead_repeats(*this) +
           block_modem::symbols_for(header_size(*this), header_scheme(*this));
}

std::size_t packet_header::symbols() const
{
    return lead_length() +
           block_modem::symbols_for(payload() + checksum_size, coding_schemes[scheme]);
}

packet_codec::packet_codec(Index user) : d_user(user), d_modem(longest_packet + checksum_size)
{
    const auto seed = [&](Index repeats) { return std::uint64_t(user << 8 | repeats) << 40; };
    for (const Index repeats : all_lead_repeats) {
        lead_form& form = d_forms.emplace_back();
        while (lead_repeats(form.example) != repeats)
            ++form.example.scheme;
        const std::size_t rest = short_mark * (repeats - 1);
        append_qpsk(scrambler{seed(1)}.bits(2 * short_mark), short_mark, form.mark);
        append_qpsk(scrambler{seed(repeats)}.bits(2 * rest), rest, form.mark);
    }
    lead_form& first = d_forms.emplace_back(lead_form{d_forms.front().example, {}});
    first.example.is_first_version = true;
    for (Index t = 0; t < Index{short_mark}; ++t)
        first.mark.push_back(std::sqrt(0.5f) *
                             std::complex(preamble()[2 * t], preamble()[2 * t + 1]));
}

const packet_codec::lead_form& packet_codec::form_of(const packet_header& fields) const
{
    return *std::find_if(d_forms.begin(), d_forms.end(), [&](const lead_form& each) {
        return each.example.is_first_version == fields.is_first_version &&
               lead_repeats(each.example) == lead_repeats(fields);
    });
}

scrambler packet_codec::scrambler_for(const packet_header& fields, bool is_body) const
{
    const std::uint64_t packet = is_body ? fields.serial + 1 : 0;
    return {fields.is_first_version ? packet : std::uint64_t(d_user) << 48 | packet,
            fields.is_first_version};
}

packet_symbols packet_codec::encode(const packet_header& fields, const bytes& pdu)
{
    packet_symbols out = form_of(fields).mark;
    out.reserve(fields.symbols());
    field_writer header;
    if (fields.is_first_version) {
        header.put(1, 3);
        header.put(coding_schemes[fields.scheme].bits / 2, 2);
    } else {
        header.put(2, 3);
        header.put(fields.scheme, 6);
        header.put(d_user, 4);
    }
    header.put(fields.length, 12);
    header.put(fields.session, 15);
    header.put(fields.serial, 24);
    header.put(fields.sequence, 32);
    header.put(fields.behind, 8);
    d_modem.modulate(header.sealed(), header_scheme(fields), scrambler_for(fields, false), out);
    d_modem.modulate(sealed_body(fields, pdu), coding_schemes[fields.scheme],
                     scrambler_for(fields, true), out);
    return out;
}

std::optional<packet_header> packet_codec::read_header(const lead_form& form,
                                                       const heard_symbols& heard)
{
    packet_header fields = form.example;
    const bytes data = d_modem.demodulate(heard.from(form.mark.size()), header_size(fields),
                                          header_scheme(fields), scrambler_for(fields, false));
    field_reader in(data.data(), data.size());
    if (!in.is_intact() || in.take(3) != (fields.is_first_version ? 1 : 2))
        return std::nullopt;
    constexpr const char* first_names[] = {"", "qpsk", "16qam", "64qam"};
    fields.scheme = fields.is_first_version
                        ? scheme_named(first_names[in.take(2)]).value_or(coding_schemes.size())
                        : in.take(6);
    if (fields.scheme >= coding_schemes.size() ||
        lead_repeats(fields) != lead_repeats(form.example) ||
        (!fields.is_first_version && static_cast<Index>(in.take(4)) != d_user))
        return std::nullopt;
    fields.length = in.take(12);
    fields.session = static_cast<std::uint32_t>(in.take(15));
    fields.serial = static_cast<std::uint32_t>(in.take(24));
    fields.sequence = static_cast<std::uint32_t>(in.take(32));
    fields.behind = static_cast<std::uint32_t>(in.take(8));
    d_tries_first_version = fields.is_first_version;
    return fields;
}

packet_codec::sighting packet_codec::find(const heard_symbols& heard, std::size_t due)
{
    std::size_t at = 0;
    for (; at + short_mark <= heard.count; ++at) {
        const bool is_due = at == due;
        const heard_symbols here = heard.from(at);
        const auto may_start = [&](const lead_form& form) {
            return (is_due || match_of(form.mark, here) > least_match) &&
                   significance_of(form.mark, short_mark, here) > possible_mark;
        };
        const auto first = d_forms.begin() + (may_start(d_forms.front()) ? 0 : d_forms.size() - 1);
        const auto end =
            d_forms.end() - (d_tries_first_version && may_start(d_forms.back()) ? 0 : 1);
        for (auto form = first; form < end; ++form) {
            if (form->mark.size() > here.count)
                return {at, std::nullopt};
            if (!(significance_of(form->mark, form->mark.size(), here) >
                  (is_due ? possible_mark : sure_mark)))
                continue;
            if (form->example.lead_length() > here.count)
                return {at, std::nullopt};
            if (const auto fields = read_header(*form, here))
                return {at, fields};
        }
    }
    return {at, std::nullopt};
}

packet_codec::content packet_codec::decode(const packet_header& fields, const heard_symbols& heard)
{
    const bytes body =
        d_modem.demodulate(heard.from(fields.lead_length()), fields.payload() + checksum_size,
                           coding_schemes[fields.scheme], scrambler_for(fields, true));
    bytes pdu(body.begin(), body.begin() + static_cast<std::ptrdiff_t>(fields.length));
    const bool intact = sealed_body(fields, pdu) == body;
    return {std::move(pdu), intact};
}

} // namespace gr::optipilot::air
