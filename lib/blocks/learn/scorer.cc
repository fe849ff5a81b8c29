// SPDX-License-Identifier: GPL-3.0-or-later
#include "scorer.h"

#include "blocks/base/block_base.h"
#include "blocks/messages/forecast_formats.h"
#include "blocks/messages/score_formats.h"
#include "blocks/messages/values.h"
#include "core/precoding/check_symbols.h"
#include "core/precoding/precoding.h"

#include <gnuradio/optipilot/error_probe.h>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

/// It works in its senders' threads, so a frame's record is always here before its report.
class scorer final : public station_part, public block_base
{
public:
    scorer(Index antennas, Index probes, Index places, Index air_length, Index users)
        : gr::block("scorer", no_ports(), no_ports()), block_base({"scores", "receipts", "late"}),
          d_antennas(antennas), d_probes(probes), d_places(places), d_air_length(air_length),
          d_users(users), d_history(1024)
    {
        message_port_register_out(name::score);
        listen(name::sent, &scorer::take_sent);
        listen(name::feedback, &scorer::take_feedback);
        listen(name::receipt, &scorer::take_receipt);
    }

private:
    struct entry {
        formats::frame_number frame = formats::no_frame;
        pmt::pmt_t sent;
        bool calibrates = false, scored = false;
    };

    void listen(const pmt::pmt_t& port, void (scorer::*take)(const pmt::pmt_t&))
    {
        const auto handle = [this, take](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            (this->*take)(message);
        };
        add_input(port, handle, service::senders_thread);
    }

    /// The decoder ends after the transmitter, and says so on two ports.
    bool is_ending(int dones) const override { return dones > 1; }

    entry& slot_of(formats::frame_number frame)
    {
        return d_history[static_cast<std::size_t>(frame) % d_history.size()];
    }

    entry* recall(formats::frame_number frame)
    {
        if (entry& found = slot_of(frame); found.frame == frame)
            return found.calibrates ? nullptr : &found;
        count("late");
        return nullptr;
    }

    void take_sent(const pmt::pmt_t& sent)
    {
        const formats::frame_number frame = formats::read_frame(sent);
        if (formats::find(sent, name::measure))
            d_calibrated = frame + error_probe::first_in_use_frame;
        slot_of(frame) = {frame, sent, frame < d_calibrated};
    }

    void take_feedback(const pmt::pmt_t& feedback)
    {
        const cvector heard = formats::read_checks(feedback);
        entry* const known = heard.size() > 0 ? recall(formats::read_frame(feedback)) : nullptr;
        const Index user = formats::read_user(feedback);
        if (!known || known->scored || formats::read_count(known->sent, name::check_user) != user)
            return;
        const pmt::pmt_t& sent = known->sent;
        const auto [along, across] =
            measure_checks(formats::read_checks(sent), heard, d_antennas, d_probes > 1);
        const cmatrix in_use = formats::read_in_use(sent, d_antennas * d_probes);
        const bool served = user < in_use.cols() && !in_use.col(user).isZero(0.0);
        const Index pilots = formats::read_pilot_length(sent, d_antennas);
        const double noise = formats::read_noise_variance(feedback).value_or(NAN);
        known->scored = true;
        count("scores");
        publish(
            name::score,
            formats::write_score(
                formats::check_score{
                    known->frame, user, pilots, served ? across : along + across, along + across,
                    d_users > 1
                        ? NAN
                        : (served ? rate(along / noise, formats::read_checks(sent)[0], pilots)
                                  : 0.0 * noise),
                    formats::as_count(formats::find(sent, name::faults)).value_or(0)},
                formats::find(sent, name::strategy)));
    }

    /// Shannon's, over the whole air frame. The check symbols count as payload: they are there only
    /// to measure.
    /// \param factor of the check symbols that measured this SNR
    double rate(double snr, complex factor, Index pilots) const
    {
        return measured_capacity(snr, factor) *
               static_cast<double>(d_places - pilots - usual_references) /
               static_cast<double>(d_air_length);
    }

    void take_receipt(const pmt::pmt_t& message)
    {
        const receipt heard = formats::read_receipt(message);
        if (const entry* known = recall(heard.frame); known && heard.user < d_users) {
            count("receipts");
            publish(name::score, formats::write_score(heard, d_air_length,
                                                      formats::find(known->sent, name::strategy)));
        }
    }

    const Index d_antennas, d_probes, d_places, d_air_length, d_users;
    std::vector<entry> d_history;
    formats::frame_number d_calibrated =
        0; // a calibration, and the new start after it, are not scored
};

} // namespace

station_part::sptr make_scorer(Index antennas, Index probes, Index places, Index air_length,
                               Index users)
{
    return gnuradio::make_block_sptr<scorer>(antennas, probes, places, air_length, users);
}

} // namespace gr::optipilot
