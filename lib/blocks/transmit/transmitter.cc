// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmitter.h"

#include "air/ofdm/ofdm_shaper.h"
#include "air/single_carrier/skew_filter.h"
#include "blocks/messages/score_formats.h"
#include "blocks/messages/shifter_formats.h"
#include "blocks/messages/values.h"
#include "core/model/user_checks.h"
#include "core/precoding/check_symbols.h"
#include "core/precoding/precoding.h"
#include "correcting_block.h"
#include "frame_sizes.h"
#include "pacing_block.h"
#include "precoding_block.h"
#include "scaling_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

constexpr Index references = usual_references;

/// Of the output.
Index width_of(Index antennas, const transmitter_settings& settings)
{
    return settings.shifters ? settings.shifters->chains : antennas;
}

frame_timing with_places(frame_timing timing, const std::optional<air::ofdm_layout>& layout)
{
    timing.frame_length = layout ? layout->places() : timing.frame_length;
    return timing;
}

class transmitter_impl final : public transmitter,
                               public precoding_block,
                               public correcting_block,
                               public scaling_block,
                               public pacing_block
{
public:
    transmitter_impl(Index antennas, const transmitter_settings& settings,
                     const std::optional<air::ofdm_layout>& layout)
        : gr::block("transmitter", complex_port(settings.users),
                    array_ports(width_of(antennas, settings), settings.streams)),
          precoding_block(antennas, with_places(settings.timing, layout), references,
                          settings.users, settings.ofdm),
          correcting_block(antennas, {settings.calibration, settings.skew}, !settings.shifters),
          scaling_block(antennas, air::symbol_peak_for(settings.full_scale), settings.headroom_db),
          pacing_block(width_of(antennas, settings), settings.buffer_length),
          d_width(width_of(antennas, settings)), d_frames(check_count("frames", settings.frames)),
          d_check_count(settings.check_symbols),
          d_lockstep_delay(settings.timing.timing == "lockstep" ? settings.timing.delay : 0),
          d_streams(settings.streams),
          d_switch(settings.shifters ? std::optional(air::beam_switch(
                                           {*settings.shifters, antennas}, d_lead_beams))
                                     : std::nullopt),
          d_shaper(d_switch ? d_switch->lead_beams() : d_lead_beams)
    {
        if (layout)
            d_ofdm.emplace(*layout, antennas);
        d_data.resize(d_users, d_frame_length);
        d_data.leftCols(references) = d_references;
        message_port_register_out(name::sent);
        take_along(settings.follower);
        message_port_register_out(name::phases);
    }

    bool start() override
    {
        forget_readers();
        return precoding_block::start();
    }

    double gain() const override { return d_gain; }
    Index places() const override { return d_frame_length; }
    Index frame_samples() const override
    {
        return air::samples_per_symbol * (air::lead_length + air_length());
    }
    void set_calibration(const cvector& gains, const rvector& skew) override
    {
        offer_calibration({gains, skew});
    }

    // A frame starts only when it has a symbol to send.
    void forecast(int, gr_vector_int& required) override
    {
        const bool ending = is_complete() || (!d_flushed && detail()->input(0)->done());
        required[0] = pending() > 0 || ending ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        room = static_cast<int>(await_room(room));
        if (room == 0)
            return detail()->output(0)->done() ? WORK_DONE : 0;

        d_in = static_cast<const gr_complex*>(inputs[0]);
        d_available = available[0];
        d_read = 0;
        Index written = 0;
        while (written < room && (pending() > 0 || prepare(nitems_written(0) + written))) {
            written += write(room - written, outputs, written);
        }
        consume_each(static_cast<int>(d_read));
        if (written > 0 || d_read > 0)
            return static_cast<int>(written);
        return is_complete() ? WORK_DONE : wait_for_design();
    }

private:
    Index air_length() const { return d_ofdm ? d_ofdm->layout().air_length() : d_frame_length; }
    /// A calibration is measured on one carrier, whatever the waveform.
    bool is_ofdm() const { return d_ofdm && !design().measures; }
    bool has_data() const { return !is_idle() && (!d_ofdm || is_ofdm()); }

    Index pending() const { return d_shaper.pending() + (d_ofdm ? d_ofdm->pending() : 0); }

    /// Returns how many samples it wrote. OFDM symbols follow what the shaper has.
    Index write(Index room, gr_vector_void_star& outputs, Index offset)
    {
        const bool shaped = d_shaper.pending() > 0;
        const Index count = std::min(room, shaped ? d_shaper.pending() : pending());
        auto* const* ports = reinterpret_cast<gr_complex**>(outputs.data());
        const bool deskews = d_deskew && !is_ofdm();
        if (!shaped && d_streams)
            d_ofdm->write_apart(count, ports, offset);
        else if (!shaped)
            d_ofdm->write(count, ports[0] + offset * d_width);
        else if (d_streams && deskews)
            d_deskew->write_apart(d_shaper, count, ports, offset);
        else if (d_streams)
            d_shaper.write_apart(count, ports, offset);
        else if (deskews)
            d_deskew->write(d_shaper, count, ports[0] + offset * d_width);
        else
            d_shaper.write(count, ports[0] + offset * d_width);
        return count;
    }

    Index room_for_pilots() const
    {
        if (d_ofdm)
            return std::min(air::pilot_length_limit - d_check_count,
                            d_ofdm->layout().most_pilots(d_check_count));
        return std::min(air::pilot_length_limit, d_frame_length - references - 1) - d_check_count;
    }

    void check_pilot_length(Index symbols) const override
    {
        check_range("pilot_length", symbols, 0, room_for_pilots());
    }

    void on_room() override { drain(name::pilots); }

    bool is_complete() const { return d_frames > 0 && frame() + 1 >= d_frames && d_missing == 0; }

    /// Gives the shaper what starts at this output offset. False if that has to wait.
    bool prepare(std::uint64_t offset)
    {
        if (is_complete() || (d_available == 0 && input_has_ended()))
            return flush(offset);
        if (d_read == d_available)
            return false;
        const std::uint64_t from = nitems_read(0) + d_read;
        const auto& tags = input_tags(std::min(d_available - d_read, d_frame_length), d_read);
        if (d_missing == 0) {
            take_designs(tags.begin(), tags.end(), from + 1);
            if (!begin_frame())
                return false;
            announce();
        }
        collect(from, tags);
        if (d_missing == 0)
            finish_frame(offset);
        return d_missing == 0;
    }

    void announce()
    {
        if (design().measures)
            stir_sounding();
        pmt::pmt_t sent = steer();
        if (sent && is_ofdm())
            sent = pmt::dict_add(sent, name::ofdm, pmt::PMT_T);
        if (const auto applied = apply_calibration(frame(), d_lockstep_delay)) {
            d_deskew.reset();
            if (!applied->skew.isZero(0.0))
                d_deskew.emplace(applied->skew);
            if (d_ofdm)
                d_ofdm->set_correction(correction(), applied->skew);
        }
        d_checks.resize(d_antennas, 0);
        const bool checks = sent && d_check_count > 0;
        if (is_ofdm())
            d_places =
                d_ofdm->layout().pilot_places(design().length, checks * d_check_count, frame());
        if (d_switch) // what the user hears of the pilots depends on the data too
            d_unsent = sent;
        else if (sent)
            publish(name::sent, checks ? add_checks(sent) : sent);
        d_collected = has_data() ? references : 0;
        d_missing = has_data() ? d_frame_length - pilot_length() - references : 0;
        d_flushed = false;
    }

    /// A sounding is as good with any phase on each symbol. With new ones in each frame, and enough
    /// symbols for a late antenna to spill into, a calibrator can tell that from a turned one.
    void stir_sounding()
    {
        constexpr Index enough = 24;
        const Index length = design().length;
        const Index repeats =
            std::min((enough - 1) / length + 1,
                     (d_ofdm ? air_length() - d_check_count : room_for_pilots()) / length);
        cmatrix pilots = Eigen::MatrixXcf::Map(design().samples, d_antennas, length)
                             .cast<complex>()
                             .replicate(1, std::max<Index>(repeats, 1));
        for (auto&& symbol : pilots.colwise())
            symbol *= std::polar(1.0, 0.5 * pi * static_cast<double>(d_random() >> 62));
        replace_pilots(pilots);
    }

    /// They are as loud as they can be without a backoff. With several users, each frame checks
    /// one.
    pmt::pmt_t add_checks(const pmt::pmt_t& sent)
    {
        const auto user = static_cast<Index>(d_random() % static_cast<std::uint64_t>(d_users));
        const rvector limits =
            0.999 * d_peak / d_gain / correction().array().abs().cast<double>().max(1e-6);
        const auto channel_at = [&](Index check) {
            return channel(user,
                           d_places[design().length + check] % d_ofdm->layout().ofdm().occupied());
        };
        const check_symbols checks =
            is_ofdm() ? make_band_checks(channel_at, d_check_count, d_random)
                      : make_check_symbols(channel(user), d_check_count, limits, d_random);
        d_checks = checks.symbols.cast<gr_complex>();
        return formats::with_checks(sent, checks.factors, user);
    }

    /// On the air, where check symbols pass for pilots.
    Index pilot_length() const { return design().length + d_checks.cols(); }

    /// The data's backoff depends on all of it, so a frame waits for its last symbol.
    void collect(std::uint64_t from, const std::vector<gr::tag_t>& tags)
    {
        const Index items = std::min(d_missing, d_available - d_read);
        std::copy_n(d_in + d_read * d_users, items * d_users,
                    d_data.data() + d_collected * d_users);
        take_designs(tags.begin(), tags.end(), from + items);
        const Index position = air::lead_length + pilot_length() + d_collected;
        for (gr::tag_t tag : tags) {
            if (tag.offset >= from + items || formats::is_framing_tag(tag.key))
                continue;
            tag.offset = d_ofdm ? 0 : air::samples_per_symbol * (position + tag.offset - from);
            d_kept.push_back(tag);
        }
        d_read += items;
        d_collected += items;
        d_missing -= items;
    }

    /// Pilots and data share their symbols, and so their backoff.
    void add_ofdm_frame(air::header fields)
    {
        fields.users = d_users;
        fields.band_mark = d_ofdm->layout().band_mark();
        fields.checks = d_checks.cols();
        d_pilots.resize(d_antennas, pilot_length());
        d_pilots << Eigen::MatrixXcf::Map(design().samples, d_antennas, design().length), d_checks;
        const double peak =
            d_ofdm->add_frame(d_pilots, d_places, weights(), d_data.leftCols(d_collected));
        d_ofdm->set_factor(pilot_factor(peak, fields));
        const Eigen::MatrixXcf none(d_antennas, 0);
        d_shaper.add_frame(d_codec.lead(fields), none, none, d_data.leftCols(0), air::lead_gap);
    }

    void add_carrier_frame(air::header fields)
    {
        d_pilots.resize(d_antennas, pilot_length());
        d_pilots.leftCols(design().length).noalias() =
            correction().asDiagonal() *
            Eigen::MatrixXcf::Map(design().samples, d_antennas, design().length).conjugate();
        d_pilots.rightCols(d_checks.cols()).noalias() =
            correction().asDiagonal() * d_checks.conjugate();
        if (d_switch)
            d_pilots = d_switch->take_pilots(d_pilots);
        const float pilot_gain = pilot_factor(peak_of(d_pilots), fields);
        scale(d_pilots, pilot_gain);

        const auto data = d_data.leftCols(d_collected);
        float factor = 0.0f;
        if (has_data()) {
            if (d_switch)
                d_beams =
                    d_switch->take_data(weights(d_switch->network(), correction().cast<complex>()));
            else
                d_beams.noalias() = correction().asDiagonal() * weights();
            factor = data_factor(peak_after_weights(d_beams, data, d_peak / d_gain), fields);
            d_beams *= factor;
        }
        if (factor == 0.0f)
            d_beams.resize(d_width, 0);
        const air::lead_symbols lead = d_codec.lead(fields);
        d_shaper.add_frame(lead, d_pilots, d_beams, data, air_length());
        if (d_switch && d_unsent)
            announce_heard_pilots(lead, pilot_gain);
    }

    void announce_heard_pilots(const air::lead_symbols& lead, float gain)
    {
        static_assert(references == air::segment_length);
        const Eigen::MatrixXcf data = d_beams * d_references.topRows(d_beams.cols());
        const cmatrix heard = (gain * correction()).cast<complex>().cwiseInverse().asDiagonal() *
                              d_switch->heard_pilots(lead, d_pilots, data);
        publish(name::sent,
                gain > 0.0f ? formats::with(d_unsent, {{name::pilots,
                                                        formats::write_samples(heard.conjugate())}})
                            : d_unsent);
    }

    void announce_phases(std::uint64_t offset)
    {
        for (const auto& [sample, steps] : d_switch->changes())
            add_item_tag(0, offset + sample, name::phases, formats::write_phases(steps));
        if (is_heard(name::phases))
            publish(name::phases, formats::write_phases(frame(), offset, d_switch->changes(),
                                                        d_switch->network().shifters().bits));
    }

    void finish_frame(std::uint64_t offset)
    {
        const formats::frame_tag layout{frame(), pilot_length(), d_frame_length, !has_data()};
        air::header fields = header_for(layout);
        fields.frame_length = air_length();
        is_ofdm() ? add_ofdm_frame(fields) : add_carrier_frame(fields);
        add_item_tag(0, offset, name::frame, formats::write_frame_tag(layout));
        if (d_switch)
            announce_phases(offset);
        for (gr::tag_t& tag : d_kept) {
            tag.offset += offset;
            add_item_tag(0, tag);
        }
        d_kept.clear();
    }

    /// Sends a last frame padded with silence, and then more silence.
    bool flush(std::uint64_t offset)
    {
        if (std::exchange(d_missing, 0) > 0)
            finish_frame(offset);
        else if (!std::exchange(d_flushed, true))
            d_shaper.add_silence(flush_length);
        return pending() > 0;
    }

    const Index d_width, d_frames, d_check_count, d_lockstep_delay;
    const bool d_streams;
    std::optional<air::beam_switch> d_switch;
    pmt::pmt_t d_unsent; // the frame's record, until its pilots are known
    air::frame_shaper d_shaper;
    std::optional<air::skew_filter> d_deskew;
    std::optional<air::ofdm_shaper> d_ofdm;
    std::vector<Index> d_places;        // of an OFDM frame's pilots and checks
    Eigen::MatrixXcf d_data;            // the references and then the payload, a row for each user
    Eigen::MatrixXcf d_pilots, d_beams; // as the antennas carry them, or the chains
    Eigen::MatrixXcf d_checks;
    std::mt19937_64 d_random;
    Index d_collected = 0, d_missing = 0;
    std::vector<gr::tag_t> d_kept; // with offsets from the frame's start
    bool d_flushed = true;
    const gr_complex* d_in = nullptr; // with the next two, of this call of general_work()
    Index d_available = 0, d_read = 0;
};

} // namespace

transmitter::sptr transmitter::make(Index antennas, const transmitter_settings& settings)
{
    check_range("antennas", antennas, 1, antenna_limit);
    check_range("users", settings.users, 1, user_limit);
    return gnuradio::make_block_sptr<transmitter_impl>(antennas, settings,
                                                       check_frame(antennas, settings));
}

} // namespace gr::optipilot
