// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmitter.h"

#include "blocks/messages/radio_formats.h"
#include "blocks/messages/score_formats.h"
#include "core/model/user_checks.h"
#include "core/precoding/precoding.h"
#include "gain_corrector.h"
#include "lead_beamformer.h"
#include "pacing/burst_schedule.h"
#include "pacing/output_pacer.h"
#include "packet_sender.h"
#include "recent_median.h"
#include "waveforms/waveform.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

constexpr double burst_pause_s = 0.1;   // after a radio's fault
constexpr std::size_t age_window = 200; // frames: two seconds of the slowest usual link

/// Of the output.
Index width_of(Index antennas, const transmitter_settings& settings)
{
    return settings.shifters ? settings.shifters->chains : antennas;
}

frame_timing with_length(frame_timing timing, Index frame_length)
{
    timing.frame_length = frame_length;
    return timing;
}

class transmitter_impl final : public transmitter, public block_base, public burst_source
{
public:
    transmitter_impl(const antenna_array& array, Index antennas,
                     const transmitter_settings& settings, const formats::calibration& first)
        : gr::block("transmitter", settings.modulation ? no_ports() : complex_port(settings.users),
                    array_ports(width_of(antennas, settings), settings.streams)),
          d_settings(settings),
          d_limiter(*this, antennas, air::symbol_peak_for(settings.full_scale),
                    settings.headroom_db, settings.ofdm.has_value()),
          d_waveform(make_waveform(*this, d_limiter, settings)), d_sizes(d_waveform->sizes()),
          d_scheduler(*this, antennas, with_length(settings.timing, d_sizes.places),
                      beamformer::reserved_symbols(usual_references, settings.users)),
          d_beamformer(*this, d_scheduler, antennas, usual_references, settings.users,
                       settings.ofdm),
          d_lead(array, d_limiter, settings.users),
          d_corrector(*this, antennas, first, !settings.shifters),
          d_pacer(*this, width_of(antennas, settings), settings.buffer_length),
          d_bursts(*this, 1.0, 0.0, burst_pause_s), d_ages(age_window * settings.users),
          d_data(settings.users, d_sizes.places)
    {
        if (settings.modulation)
            d_packets.emplace(*this, *settings.modulation, settings.users);
        else // several users' frames would outgrow the default, and wait for the source
            ask_for_input_buffer(wide_buffer_items(settings.users));
        d_scheduler.limit_pilots(d_sizes.most_pilots);
        d_data.leftCols(usual_references) = d_beamformer.references();
        declare_counters({"late_outcomes"});
        message_port_register_out(name::sent);
        message_port_register_out(name::phases);
    }

    bool start() override
    {
        d_pacer.forget_readers();
        d_scheduler.restart();
        d_bursts.restart();
        return block_base::start();
    }

    bool stop() override
    {
        if (d_packets)
            d_packets->stop();
        return block_base::stop();
    }

    burst_schedule& schedule() override { return d_bursts; }
    double median_age() const override { return d_ages.value(); }
    double gain() const override { return d_limiter.gain(); }
    Index places() const override { return d_waveform->places_with(1, d_settings.check_symbols); }
    Index frame_samples() const override
    {
        return air::samples_per_symbol * (air::lead_length + d_sizes.air_length);
    }
    void set_calibration(const cvector& gains, const rvector& skew) override
    {
        d_corrector.offer_calibration({gains, skew});
    }
    void set_timeout(double timeout_s) override { d_scheduler.set_timeout(timeout_s); }

    // A frame starts only when it has a symbol to send.
    void forecast(int, gr_vector_int& required) override
    {
        if (d_packets)
            return;
        const bool ending = is_complete() || (!d_flushed && detail()->input(0)->done());
        required[0] = d_waveform->pending() > 0 || ending ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (!d_packets) {
            d_in = static_cast<const gr_complex*>(inputs[0]);
            d_available = available[0];
        }
        const int written = write(room, outputs);
        if (written == 0 && d_packets)
            stay_awake();
        return written;
    }

private:
    // PDUs may still need resending when their source has ended. The stream's reader ends us.
    bool is_ending(int) const override { return !d_packets; }

    int write(int room, gr_vector_void_star& outputs)
    {
        room = static_cast<int>(d_pacer.await_room(room));
        if (room > 0 && d_bursts.is_following())
            room = static_cast<int>(d_bursts.items_due(room));
        if (room == 0)
            return detail()->output(0)->done() ? WORK_DONE : 0;
        const sample_ports out{reinterpret_cast<gr_complex**>(outputs.data()), d_settings.streams};
        Index written = d_read = 0;
        bool ends_burst = false;
        while (written < room && !ends_burst &&
               (d_waveform->pending() > 0 || prepare(nitems_written(0) + written))) {
            written += d_waveform->write(room - written, out, written);
            ends_burst = d_bursts.items_until_cut() && d_waveform->pending() == 0;
        }
        if (d_bursts.is_following())
            d_bursts.pass(nitems_written(0), written);
        if (ends_burst)
            d_bursts.end_burst(nitems_written(0) + written - 1);
        consume_each(static_cast<int>(d_read));
        if (written > 0 || d_read > 0)
            return static_cast<int>(written);
        return is_complete() ? WORK_DONE : d_scheduler.wait_for_design();
    }

    bool is_complete() const
    {
        return d_settings.frames > 0 && d_scheduler.frame() + 1 >= d_settings.frames &&
               d_missing == 0;
    }

    /// Gives the waveform what starts at this output offset. False if that has to wait.
    bool prepare(std::uint64_t offset)
    {
        if (is_complete() || (!d_packets && d_available == 0 && input_has_ended()))
            return flush(offset);
        if (d_packets)
            return prepare_packets(offset);
        if (d_read == d_available)
            return false;
        const std::uint64_t from = nitems_read(0) + d_read;
        const auto& tags = input_tags(std::min(d_available - d_read, d_sizes.places), d_read);
        if (d_missing == 0) {
            d_scheduler.take_designs(tags.begin(), tags.end(), from + 1);
            if (!d_scheduler.begin_frame())
                return false;
            plan_frame();
        }
        collect(from, tags);
        if (d_missing == 0)
            finish_frame(offset);
        return d_missing == 0;
    }

    bool prepare_packets(std::uint64_t offset)
    {
        if (!d_scheduler.begin_frame())
            return false;
        plan_frame();
        if (!d_layout.idle)
            d_packets->fill(d_data.middleCols(d_collected, d_missing), d_scheduler.awaited());
        d_collected += std::exchange(d_missing, 0);
        finish_frame(offset);
        return true;
    }

    void plan_frame()
    {
        const formats::design& design = d_scheduler.design();
        if (design.measures)
            scramble_sounding();
        d_sent = d_beamformer.steer();
        for (const double age : d_beamformer.in_use().ages)
            d_ages.add(d_beamformer.is_idle() ? NAN : age);
        if (d_sent && d_bursts.is_following())
            d_sent = formats::with_radio_state(d_sent, d_bursts.lead_s(), d_bursts.faults());
        const Index delay = d_scheduler.is_lockstep() ? d_settings.timing.delay : 0;
        if (const auto applied = d_corrector.apply_calibration(d_scheduler.frame(), delay))
            d_waveform->set_correction(d_corrector.correction(), applied->skew);
        steer_lead();
        // On the air, check symbols pass for pilots.
        const Index checks = d_sent ? d_settings.check_symbols : 0;
        d_layout = {d_scheduler.frame(), design.length + checks,
                    d_waveform->places_with(design.length, checks),
                    d_beamformer.is_idle() || !d_waveform->has_data_with(design)};
        if (d_sent && !d_waveform->is_reported_within_frame(design, d_layout.pilot_length))
            d_scheduler.expect_late_outcome();
        d_collected = d_layout.idle ? 0 : usual_references;
        d_missing =
            d_layout.idle ? 0 : d_layout.frame_length - d_layout.pilot_length - usual_references;
        d_flushed = false;
    }

    void steer_lead()
    {
        attempt("bad_messages", name::access,
                [&] { d_lead.take_design(d_scheduler.design().message); });
        const auto swept =
            d_lead.steer(d_scheduler.frame(), d_beamformer.in_use(), d_corrector.correction());
        if (swept && d_sent)
            d_sent = formats::with_sweep(d_sent, *swept);
    }

    /// A sounding is as good with any phase on each symbol. With new ones in each frame, and enough
    /// symbols for a late antenna to spill into, a calibrator can tell that from a turned one.
    void scramble_sounding()
    {
        constexpr Index enough = 24;
        const formats::design& design = d_scheduler.design();
        const Index repeats =
            std::min((enough - 1) / design.length + 1, d_sizes.most_sounding / design.length);
        cmatrix pilots = Eigen::MatrixXcf::Map(design.samples, d_limiter.antennas(), design.length)
                             .cast<complex>()
                             .replicate(1, std::max<Index>(repeats, 1));
        for (auto&& symbol : pilots.colwise())
            symbol *= std::polar(1.0, 0.5 * pi * static_cast<double>(d_random() >> 62));
        d_scheduler.replace_pilots(pilots);
    }

    /// The data's backoff depends on all of it, so a frame waits for its last symbol.
    void collect(std::uint64_t from, const std::vector<gr::tag_t>& tags)
    {
        const Index items = std::min(d_missing, d_available - d_read), users = d_settings.users;
        std::copy_n(d_in + d_read * users, items * users, d_data.data() + d_collected * users);
        d_scheduler.take_designs(tags.begin(), tags.end(), from + items);
        for (gr::tag_t tag : tags) {
            if (tag.offset >= from + items || formats::is_framing_tag(tag.key))
                continue;
            tag.offset =
                d_waveform->sample_of(d_layout.pilot_length + d_collected + tag.offset - from);
            d_kept.push_back(tag);
        }
        d_read += items;
        d_collected += items;
        d_missing -= items;
    }

    void finish_frame(std::uint64_t offset)
    {
        outgoing_frame frame{d_limiter.header_for(d_layout),
                             d_lead.beams(),
                             d_scheduler.design(),
                             d_beamformer,
                             Eigen::MatrixXcf(d_limiter.antennas(), 0),
                             d_data.leftCols(d_collected),
                             offset};
        frame.fields.frame_length = d_sizes.air_length;
        if (d_sent && d_settings.check_symbols > 0)
            add_checks(frame);
        add_item_tag(0, offset, name::frame, formats::write_frame_tag(d_layout));
        if (const pmt::pmt_t sent = d_waveform->add_frame(std::move(frame), d_sent))
            publish(name::sent, sent);
        for (gr::tag_t& tag : d_kept) {
            tag.offset += offset;
            add_item_tag(0, tag);
        }
        d_kept.clear();
    }

    /// With several users, each frame checks one.
    void add_checks(outgoing_frame& frame)
    {
        const auto user =
            static_cast<Index>(d_random() % static_cast<std::uint64_t>(d_settings.users));
        const check_symbols checks = d_waveform->make_checks(frame, user, d_random);
        frame.checks = checks.symbols.cast<gr_complex>();
        d_sent = formats::with_checks(d_sent, checks.factors, user);
    }

    /// Sends a last frame padded with silence, and then more silence.
    bool flush(std::uint64_t offset)
    {
        if (std::exchange(d_missing, 0) > 0)
            finish_frame(offset);
        else if (!std::exchange(d_flushed, true))
            d_waveform->add_silence(peak_limiter::flush_length);
        return d_waveform->pending() > 0;
    }

    const transmitter_settings d_settings;
    peak_limiter d_limiter;
    const std::unique_ptr<waveform> d_waveform;
    const waveform::frame_sizes d_sizes;
    frame_scheduler d_scheduler;
    beamformer d_beamformer;
    lead_beamformer d_lead;
    gain_corrector d_corrector;
    output_pacer d_pacer;
    burst_schedule d_bursts; // at rest until it is told to follow a radio
    recent_median d_ages;
    std::optional<packet_sender> d_packets;
    std::mt19937_64 d_random;

    // Of the frame that is being collected.
    formats::frame_tag d_layout;
    pmt::pmt_t d_sent;
    Eigen::MatrixXcf d_data; // the references and then the payload, a row for each user
    Index d_collected = 0, d_missing = 0;
    std::vector<gr::tag_t> d_kept; // with offsets from the frame's start
    bool d_flushed = true;

    const gr_complex* d_in = nullptr; // with the next two, of this call of general_work()
    Index d_available = 0, d_read = 0;
};

} // namespace

transmitter::sptr transmitter::make(const antenna_array& array,
                                    const transmitter_settings& settings, const cvector& gains,
                                    const rvector& skew, const gr::basic_block_sptr& follower)
{
    const Index antennas = check_range("antennas", array.antennas(), 1, antenna_limit);
    check_range("users", settings.users, 1, user_limit);
    check_count("frames", settings.frames);
    check_shifters(settings.shifters, antennas, settings.ofdm);
    const auto made = gnuradio::make_block_sptr<transmitter_impl>(
        array, antennas, settings, formats::calibration{gains, skew});
    made->take_along(follower);
    return made;
}

} // namespace gr::optipilot
