// SPDX-License-Identifier: GPL-3.0-or-later
#include "terminal.h"

#include "air/ofdm/ofdm_body.h"
#include "core/precoding/precoding.h"
#include "packet_receiver.h"
#include "payload_equalizer.h"
#include "pilot_reporter.h"
#include "synchronizing_block.h"

namespace gr::optipilot
{
namespace
{

std::vector<air::body_maker> waveforms_for(Index user, const std::optional<band>& ofdm)
{
    std::vector<air::body_maker> readers{air::make_carrier_body};
    if (ofdm)
        readers.insert(readers.begin(), air::ofdm_bodies(*ofdm, user));
    return readers;
}

class terminal_impl final : public synchronizing_block
{
public:
    terminal_impl(Index user, const std::optional<band>& ofdm, bool packets,
                  const std::optional<frame_times>& due)
        : gr::block("terminal", complex_port(), complex_port()),
          synchronizing_block(true, waveforms_for(user, ofdm)), d_reporter(*this, user),
          d_equalizer(*this, usual_references, user)
    {
        if (packets)
            d_packets.emplace(*this, user);
        if (due)
            expect_frames(due->first, due->spacing);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        d_out = static_cast<gr_complex*>(outputs[0]);
        d_taken = d_written = 0;
        d_symbols.resize(std::max<std::size_t>(d_symbols.size(), room));
        take_up_to(receive(static_cast<const gr_complex*>(inputs[0]), available[0],
                           d_symbols.data(), room));
        return static_cast<int>(d_written);
    }

private:
    void take_up_to(Index end)
    {
        const gr_complex* symbols = d_symbols.data() + d_taken;
        const pilot_reporter::data_span data = d_reporter.extract(symbols, end - d_taken);
        if (data.starts)
            d_equalizer.begin_data(d_frame, formats::write_frame_tag(d_frame),
                                   d_quality ? std::optional(d_quality->snr) : std::nullopt);
        const Index count = d_equalizer.equalize(symbols + data.first, data.count,
                                                 d_out + d_written, nitems_written(0) + d_written);
        if (d_packets && count > 0)
            read_packets(d_out + d_written, count);
        d_written += count;
        d_taken = end;
    }

    void read_packets(const gr_complex* payload, Index count)
    {
        if (d_payload == 0)
            d_packets->begin_frame(d_frame.frame, d_equalizer.snr());
        const Index first = d_frame.pilot_length + usual_references + d_payload;
        d_packets->add(payload, d_quality ? &d_quality->snrs[first] : nullptr, count);
        d_payload += count;
    }

    void on_found(const formats::frame_tag& frame,
                  const std::shared_ptr<const air::data_quality>& quality, Index at) override
    {
        take_up_to(at);
        d_reporter.begin_pilots(d_frame = frame);
        d_quality = quality;
        d_payload = 0;
    }

    void on_lost(formats::frame_number frame, Index at) override
    {
        take_up_to(at);
        d_reporter.report_lost(frame);
    }

    pilot_reporter d_reporter;
    payload_equalizer d_equalizer;
    std::optional<packet_receiver> d_packets;
    formats::frame_tag d_frame;
    std::shared_ptr<const air::data_quality> d_quality; // that frame's
    Index d_payload = 0;                                // and its symbols so far
    std::vector<gr_complex> d_symbols; // with the next three, of this call of general_work()
    gr_complex* d_out = nullptr;
    Index d_taken = 0, d_written = 0;
};

class packet_receiver_block final : public station_part, public block_base
{
public:
    explicit packet_receiver_block(Index user)
        : gr::block("packet_receiver", complex_port(), no_ports()), d_packets(*this, user)
    {
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        d_packets.add(static_cast<const gr_complex*>(inputs[0]), nullptr, available[0]);
        consume_each(available[0]);
        return 0;
    }

private:
    packet_receiver d_packets;
};

} // namespace

synchronizer::sptr make_terminal(Index user, const std::optional<band>& ofdm, bool packets,
                                 const std::optional<frame_times>& due)
{
    return gnuradio::make_block_sptr<terminal_impl>(user, ofdm, packets, due);
}

station_part::sptr make_packet_receiver(Index user)
{
    return gnuradio::make_block_sptr<packet_receiver_block>(user);
}

} // namespace gr::optipilot
