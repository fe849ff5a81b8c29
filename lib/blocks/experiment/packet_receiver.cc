// SPDX-License-Identifier: GPL-3.0-or-later
#include "experiment.h"

#include "air/packets/receive_window.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/score_formats.h"
#include "blocks/messages/values.h"
#include "core/model/user_checks.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;
using air::packet_codec;

class packet_receiver final : public station_part, public block_base
{
public:
    explicit packet_receiver(Index user)
        : gr::block("packet_receiver", complex_port(), no_ports()),
          block_base({"packets", "packet_errors", "pdus", "lost_pdus"}),
          d_user(check_range("user", user, 0, user_limit - 1))
    {
        message_port_register_out(name::pdu);
        message_port_register_out(name::receipt);
        message_port_register_out(name::score);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        const std::uint64_t end = d_first + d_symbols.size();
        for (const gr::tag_t& tag : input_tags(available[0]))
            if (pmt::eq(tag.key, name::frame))
                attempt("bad_tags", tag.key,
                        [&] { begin_frame(tag.value, end + tag.offset - nitems_read(0)); });
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        d_symbols.insert(d_symbols.end(), in, in + available[0]);
        consume_each(available[0]);
        const std::size_t done = read_packets();
        d_symbols.erase(d_symbols.begin(), d_symbols.begin() + static_cast<std::ptrdiff_t>(done));
        d_first += done;
        return 0;
    }

private:
    /// A frame whose payload has not all been read. Places count the symbols ever taken.
    struct open_frame {
        std::uint64_t start;
        bool follows; // the one before it, with none lost between
        receipt figures;
    };

    void begin_frame(const pmt::pmt_t& tag, std::uint64_t start)
    {
        receipt figures;
        figures.frame = formats::read_frame(tag);
        figures.user = d_user;
        if (formats::find(tag, name::snr))
            figures.snr = static_cast<float>(
                std::min(check_positive("snr", formats::read_number(tag, name::snr)), 1e30));
        const bool follows =
            !d_frames.empty() && d_frames.back().figures.frame + 1 == figures.frame;
        d_frames.push_back({start, follows, figures});
    }

    /// Returns how many symbols it is done with.
    std::size_t read_packets()
    {
        std::size_t at = 0;
        while (at + packet_codec::lead_length <= d_symbols.size()) {
            close_frames(d_first + at);
            const std::optional<air::packet_header> fields = d_codec.read_lead(&d_symbols[at]);
            if (fields && at + packet_codec::symbols_in(*fields) > d_symbols.size())
                break;
            // The next packet may start within a bad one, of which a lost frame took a part.
            at += !fields                  ? 1
                  : read_body(*fields, at) ? packet_codec::symbols_in(*fields)
                                           : packet_codec::lead_length;
        }
        return at;
    }

    bool read_body(const air::packet_header& fields, std::size_t at)
    {
        packet_codec::content found = d_codec.decode(fields, &d_symbols[at]);
        measure(d_codec.encode(fields, found.pdu), at, found.intact);
        // Packets whose headers were lost show as a gap in the serial numbers.
        const bool continues = d_serial && air::is_from(fields.serial, *d_serial + 1);
        tally(continues ? (fields.serial - *d_serial - 1) & air::serial_mask : 0, found.intact);
        d_serial = fields.serial;
        if (const std::size_t lost = d_window.follow(fields)) {
            count("lost_pdus", static_cast<std::int64_t>(lost));
            d_logger->warn("{} PDUs will not arrive, since one end was restarted", lost);
        }
        if (found.intact && fields.length > 0) {
            for (const bytes& pdu : d_window.add(fields, std::move(found.pdu))) {
                count("pdus");
                publish(name::pdu, formats::write_pdu(pdu, pmt::make_dict()));
            }
        }
        return found.intact;
    }

    void tally(std::uint32_t missed, bool intact)
    {
        count("packets", missed + 1);
        count("packet_errors", missed + !intact);
        if (d_frames.empty())
            return;
        d_frames.front().figures.packets += missed + 1;
        d_frames.front().figures.packet_errors += missed + !intact;
    }

    /// Each symbol's error goes to its own frame. After a lost frame, what was sent is unknown.
    void measure(const air::packet_symbols& sent, std::size_t at, bool intact)
    {
        const std::uint64_t first = d_first + at, end = first + sent.size();
        for (auto frame = d_frames.begin(); frame != d_frames.end() && frame->start < end;
             ++frame) {
            if (frame->start > first && !frame->follows && !intact)
                return;
            const std::uint64_t stop =
                frame + 1 == d_frames.end() ? end : std::min(end, frame[1].start);
            receipt& figures = frame->figures;
            for (std::uint64_t place = std::max(first, frame->start); place < stop; ++place) {
                const gr_complex heard = d_symbols[place - d_first];
                const float error = std::norm(heard - sent[place - first]);
                figures.evm_error += error < most_error ? error : most_error;
                ++figures.evm_symbols;
                if (place >= first + packet_codec::lead_length &&
                    figures.symbols.size() < receipt::most_symbols)
                    figures.symbols.push_back(heard);
            }
        }
    }

    /// A base station that sends no packets gets no receipts, which it might not know.
    void close_frames(std::uint64_t place)
    {
        for (; d_frames.size() > 1 && d_frames[1].start <= place; d_frames.pop_front()) {
            if (!d_serial)
                continue;
            receipt& figures = d_frames.front().figures;
            figures.serial = *d_serial;
            d_window.describe(figures);
            publish(name::receipt, formats::write_receipt(figures));
            if (is_heard(name::score))
                publish(name::score, formats::write_score(figures, nullptr));
        }
    }

    static constexpr float most_error = 1e6f; // of one symbol, which keeps the sum finite

    const Index d_user;
    packet_codec d_codec;
    air::receive_window d_window;
    air::packet_symbols d_symbols;
    std::uint64_t d_first = 0; // the place of d_symbols[0]
    std::deque<open_frame> d_frames;
    std::optional<std::uint32_t> d_serial; // of the newest packet
};

} // namespace

station_part::sptr make_packet_receiver(Index user)
{
    return gnuradio::make_block_sptr<packet_receiver>(user);
}

} // namespace gr::optipilot
