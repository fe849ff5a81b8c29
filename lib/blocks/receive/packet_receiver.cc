// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_receiver.h"

#include "blocks/messages/score_formats.h"
#include "core/model/user_checks.h"

namespace gr::optipilot
{

namespace name = formats::name;

packet_receiver::packet_receiver(block_base& block, Index user)
    : d_block(block), d_user(check_range("user", user, 0, user_limit - 1)), d_codec(user)
{
    d_block.declare_counters({"packets", "packet_errors", "pdus", "lost_pdus"});
    for (const pmt::pmt_t& port : {name::pdu, name::receipt, name::score})
        d_block.message_port_register_out(port);
}

void packet_receiver::begin_frame(formats::frame_number frame, double snr)
{
    receipt figures;
    figures.frame = frame;
    figures.user = d_user;
    figures.snr = static_cast<float>(std::min(snr, 1e30));
    d_snr = snr > 0.0 ? figures.snr : INFINITY;
    const bool follows = !d_frames.empty() && d_frames.back().figures.frame + 1 == frame;
    d_frames.push_back({d_first + d_symbols.size(), follows, figures});
}

void packet_receiver::add(const gr_complex* symbols, const float* snrs, Index count)
{
    d_symbols.insert(d_symbols.end(), symbols, symbols + count);
    if (snrs)
        d_snrs.insert(d_snrs.end(), snrs, snrs + count);
    else
        d_snrs.resize(d_symbols.size(), d_snr);
    const auto done = static_cast<std::ptrdiff_t>(read_packets());
    d_symbols.erase(d_symbols.begin(), d_symbols.begin() + done);
    d_snrs.erase(d_snrs.begin(), d_snrs.begin() + done);
    d_first += done;
}

air::heard_symbols packet_receiver::heard_from(std::size_t at) const
{
    return air::heard_symbols{d_symbols.data(), d_snrs.data(), d_symbols.size()}.from(at);
}

/// Returns how many symbols it is done with.
std::size_t packet_receiver::read_packets()
{
    for (std::size_t at = 0;;) {
        if (!d_unread) {
            const air::packet_codec::sighting found = d_codec.find(
                heard_from(at), d_due >= d_first + at ? d_due - d_first - at : d_symbols.size());
            at += found.start;
            d_unread = found.fields;
        }
        close_frames(d_first + at);
        if (!d_unread || at + d_unread->symbols() > d_symbols.size())
            return at;
        const air::packet_header fields = *std::exchange(d_unread, std::nullopt);
        d_due = d_first + at + fields.symbols();
        // The next packet may start within a bad one, of which a lost frame took a part.
        at += read_body(fields, at) ? fields.symbols() : fields.lead_length();
    }
}

bool packet_receiver::read_body(const air::packet_header& fields, std::size_t at)
{
    air::packet_codec::content found = d_codec.decode(fields, heard_from(at));
    measure(d_codec.encode(fields, found.pdu), at, fields.lead_length(), found.intact);
    // Packets whose headers were lost show as a gap in the serial numbers.
    const bool continues = d_newest && air::is_from(fields.serial, d_newest->serial + 1);
    const std::uint32_t missed =
        continues ? (fields.serial - d_newest->serial - 1) & air::serial_mask : 0;
    d_newest = fields;
    if (const std::size_t lost = d_window.follow(fields)) {
        d_block.count("lost_pdus", static_cast<std::int64_t>(lost));
        d_block.warn(text(lost, " PDUs will not arrive, since one end was restarted"));
    }
    d_block.count("packets", missed + 1);
    d_block.count("packet_errors", missed + !found.intact);
    if (!d_frames.empty()) {
        open_frame& frame = d_frames.front();
        frame.figures.packets += missed + 1;
        frame.figures.packet_errors += missed + !found.intact;
        if (found.intact && (fields.length == 0 || d_window.lacks(fields)))
            frame.outcome.bits += static_cast<std::uint32_t>(8 * fields.payload());
        if (is_unbroken(d_first + at, d_due)) {
            ++frame.outcome.decoded;
            frame.outcome.failed += !found.intact;
        }
    }
    if (found.intact && fields.length > 0) {
        for (const bytes& pdu : d_window.add(fields, std::move(found.pdu))) {
            d_block.count("pdus");
            d_block.publish(name::pdu, formats::write_pdu(pdu, pmt::make_dict()));
        }
    }
    return found.intact;
}

bool packet_receiver::is_unbroken(std::uint64_t first, std::uint64_t end) const
{
    return std::none_of(d_frames.begin(), d_frames.end(), [&](const open_frame& each) {
        return each.start > first && each.start < end && !each.follows;
    });
}

/// Each symbol's error goes to its own frame. After a lost frame, what was sent is unknown.
void packet_receiver::measure(const air::packet_symbols& sent, std::size_t at, std::size_t lead,
                              bool intact)
{
    // Of one symbol: far above the noise at any SNR that decodes. A frame whose references were
    // lost is scaled up without bound, and would otherwise outweigh a whole run.
    constexpr float most_error = 100.0f;
    const std::uint64_t first = d_first + at, end = first + sent.size();
    for (auto frame = d_frames.begin(); frame != d_frames.end() && frame->start < end; ++frame) {
        if (frame->start > first && !frame->follows && !intact)
            return;
        const std::uint64_t from = std::max(first, frame->start);
        const std::uint64_t to = frame + 1 == d_frames.end() ? end : std::min(end, frame[1].start);
        receipt& figures = frame->figures;
        for (std::uint64_t place = from; place < to; ++place) {
            const gr_complex off = d_symbols[place - d_first] - sent[place - first];
            const float error = off.real() * off.real() + off.imag() * off.imag();
            figures.evm_error += error < most_error ? error : most_error;
            ++figures.evm_symbols;
        }
        for (std::uint64_t place = std::max(from, first + lead);
             place < to && figures.symbols.size() < receipt::most_symbols; ++place)
            figures.symbols.push_back(d_symbols[place - d_first]);
    }
}

/// A base station that sends no packets gets no receipts, which it might not know.
void packet_receiver::close_frames(std::uint64_t place)
{
    for (; d_frames.size() > 1 && d_frames[1].start <= place; d_frames.pop_front()) {
        if (!d_newest)
            continue;
        receipt& figures = d_frames.front().figures;
        figures.serial = d_newest->serial;
        if (!d_newest->is_first_version)
            (figures.outcome = d_frames.front().outcome)->scheme = d_newest->scheme;
        d_window.describe(figures);
        d_block.publish(name::receipt, formats::write_receipt(figures));
        if (d_block.is_heard(name::score))
            d_block.publish(name::score, formats::write_score(figures));
    }
}

} // namespace gr::optipilot
