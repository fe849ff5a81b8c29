// SPDX-License-Identifier: GPL-3.0-or-later
#include "score_formats.h"

#include "values.h"

namespace gr::optipilot::formats
{
namespace
{

namespace word
{
const pmt::pmt_t air_length = pmt::intern("air_length"), bits = pmt::intern("bits"),
                 decoded = pmt::intern("decoded"), failed = pmt::intern("failed"),
                 modulation = pmt::intern("modulation"), evm_error = pmt::intern("evm_error"),
                 evm_symbols = pmt::intern("evm_symbols"), held = pmt::intern("held"),
                 next = pmt::intern("next"), packet_errors = pmt::intern("packet_errors"),
                 packets = pmt::intern("packets"), rate = pmt::intern("rate"),
                 session = pmt::intern("session"), symbols = pmt::intern("symbols");
} // namespace word

pmt::pmt_t figures_of(const receipt& fields)
{
    const pmt::pmt_t figures =
        dictionary({{word::symbols, pmt::init_c32vector(fields.symbols.size(), fields.symbols)},
                    {name::snr, pmt::from_double(fields.snr)},
                    {word::evm_error, pmt::from_double(fields.evm_error)},
                    {word::evm_symbols, write_count(fields.evm_symbols)},
                    {word::packet_errors, write_count(fields.packet_errors)},
                    {word::packets, write_count(fields.packets)},
                    {name::user, write_count(fields.user)},
                    {name::frame, write_count(fields.frame)}});
    if (!fields.outcome)
        return figures;
    static const auto names = [] {
        std::vector<pmt::pmt_t> out;
        for (const air::coding_scheme& each : air::coding_schemes)
            out.push_back(pmt::intern(each.name));
        return out;
    }();
    return pmt::acons(word::bits, write_count(fields.outcome->bits),
                      pmt::acons(word::modulation, names[fields.outcome->scheme], figures));
}

pmt::pmt_t labelled(const pmt::pmt_t& score, const pmt::pmt_t& strategy)
{
    return strategy ? pmt::acons(name::strategy, strategy, score) : score;
}

} // namespace

pmt::pmt_t with_checks(const pmt::pmt_t& sent, const cvector& factors, Index user)
{
    return with(sent,
                {{name::checks, write_samples(factors)}, {name::check_user, write_count(user)}});
}

cvector read_checks(const pmt::pmt_t& message)
{
    const pmt::pmt_t values = find(message, name::checks);
    return values ? read_numbers(values, name::checks) : cvector();
}

pmt::pmt_t write_checked_feedback(frame_number frame, std::vector<std::complex<float>> observations,
                                  std::optional<double> noise_variance, Index count)
{
    if (count == 0)
        return write_feedback(frame, observations, noise_variance);
    const Index pilots = static_cast<Index>(observations.size()) - count;
    if (pilots < 1)
        refuse("frame ", frame, " has ", observations.size(),
               " observations; expected more than its ", count, " check symbols");
    const pmt::pmt_t checks = pmt::init_c32vector(count, observations.data() + pilots);
    observations.resize(pilots);
    return pmt::acons(name::checks, checks, write_feedback(frame, observations, noise_variance));
}

pmt::pmt_t write_receipt(const receipt& fields)
{
    bytes held;
    for (std::size_t k = 0; k < air::window; ++k)
        if (fields.held[k])
            held.push_back(static_cast<std::uint8_t>(k));
    pmt::pmt_t out = figures_of(fields);
    if (const auto& outcome = fields.outcome)
        out = pmt::acons(word::decoded, write_count(outcome->decoded),
                         pmt::acons(word::failed, write_count(outcome->failed), out));
    return with(out, {{word::held, pmt::init_u8vector(held.size(), held)},
                      {word::next, write_count(fields.next)},
                      {name::serial, write_count(fields.serial)},
                      {word::session, write_count(fields.session)}});
}

receipt read_receipt(const pmt::pmt_t& message)
{
    const auto number = [&](const pmt::pmt_t& key) {
        return static_cast<std::uint32_t>(read_count(message, key));
    };
    const auto figure = [&](const pmt::pmt_t& key) {
        return static_cast<float>(std::min(read_number(message, key), 1e30));
    };
    receipt out;
    out.frame = read_frame(message);
    out.user = read_user(message);
    out.packets = number(word::packets);
    out.packet_errors = number(word::packet_errors);
    out.evm_symbols = number(word::evm_symbols);
    out.evm_error = figure(word::evm_error);
    out.snr = figure(name::snr);
    out.symbols = pmt::c32vector_elements(require(message, word::symbols));
    out.session = number(word::session);
    out.serial = number(name::serial);
    out.next = number(word::next);
    for (const std::uint8_t k : pmt::u8vector_elements(require(message, word::held)))
        out.held[k] = true;
    if (const pmt::pmt_t modulation = find(message, word::modulation)) {
        const auto scheme = air::scheme_named(pmt::symbol_to_string(modulation));
        if (!scheme)
            refuse("modulation is ", describe(modulation), "; expected the name of a scheme");
        out.outcome = {number(word::bits), *scheme, number(word::decoded), number(word::failed)};
    }
    return out;
}

pmt::pmt_t write_score(const receipt& fields) { return figures_of(fields); }

pmt::pmt_t write_score(const receipt& fields, Index air_length, const pmt::pmt_t& strategy)
{
    return labelled(pmt::acons(word::air_length, write_count(air_length), figures_of(fields)),
                    strategy);
}

pmt::pmt_t write_score(const check_score& score, const pmt::pmt_t& strategy)
{
    return labelled(dictionary({{name::faults, write_count(score.faults)},
                                {word::rate, pmt::from_double(score.rate)},
                                {name::energy, pmt::from_double(score.energy)},
                                {name::error, pmt::from_double(score.error)},
                                {name::pilot_length, write_count(score.pilot_length)},
                                {name::user, write_count(score.user)},
                                {name::frame, write_count(score.frame)}}),
                    strategy);
}

pmt::pmt_t write_pdu(const bytes& content, const pmt::pmt_t& details)
{
    return pmt::cons(details, pmt::init_u8vector(content.size(), content));
}

bytes read_pdu(const pmt::pmt_t& message)
{
    const pmt::pmt_t payload = pmt::is_pair(message) ? pmt::cdr(message) : message;
    if (!pmt::is_u8vector(payload))
        refuse("it holds no bytes; expected a PDU");
    return pmt::u8vector_elements(payload);
}

} // namespace gr::optipilot::formats
