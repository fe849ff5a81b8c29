// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/channel_tracker.h>

#include "blocks/base/joining_block.h"
#include "blocks/messages/calibration_formats.h"
#include "blocks/messages/forecast_formats.h"
#include "blocks/messages/journal.h"
#include "core/model/user_checks.h"
#include "feedback_watch.h"
#include "frame_clock.h"
#include "sounding_requests.h"

#include <random>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class channel_tracker_impl final : public channel_tracker,
                                   public joining_block,
                                   public sounding_requests
{
public:
    channel_tracker_impl(const antenna_array& array, const tracker_settings& settings,
                         Index max_backlog, double cpu_share, Index leave_after)
        : gr::block("channel_tracker", no_ports(), no_ports()),
          joining_block(name::sent, name::feedback,
                        max_backlog == by_load ? std::nullopt : std::optional(max_backlog),
                        cpu_share, settings.users),
          d_antennas(array.antennas()), d_users(settings.users),
          d_leave_after(check_count("leave_after", leave_after, 1)), d_tracker(array, settings),
          d_known{cmatrix::Zero(d_antennas, d_users), rvector::Zero(d_users)}, d_silence(d_users),
          d_watch(d_users)
    {
        declare_counters({"skimmed"});
        d_journal.configure(settings);
        message_port_register_out(name::pilots);
        message_port_register_out(name::estimate);
        for (Index user = 0; d_users > 1 && user < d_users; ++user) {
            d_own_ports.push_back(pmt::intern(text("estimate", user)));
            message_port_register_out(d_own_ports.back());
        }
        add_input(name::leave, [this](const pmt::pmt_t& message) {
            const Index user = formats::read_leaver(message);
            if (d_users == 1)
                refuse("users is 1, and the only user cannot leave");
            std::unique_lock lock(d_mutex);
            dismiss(user);
            lock.unlock();
            excuse(user);
        });
        add_input(name::azimuths, [this](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            const rvector azimuths = formats::read_azimuths(message).azimuths;
            d_tracker.hint(azimuths, formats::read_user(message));
            d_journal.hint(azimuths);
        });
        add_input(name::applied, [this](const pmt::pmt_t& message) {
            const formats::calibration applied = formats::read_calibration(message);
            const frame_number frame = formats::read_frame(message);
            if (d_applied && applied.gains.size() == d_applied->gains.size() &&
                !applied.is_close_to(*d_applied))
                d_restart_at = frame;
            d_applied = applied;
        });
        add_input(name::sound, [this](const pmt::pmt_t& message) {
            if (!defer(message))
                request_sounding();
        });
    }

    void set_strategy(strategy kind) override { change(&tracker_settings::kind, kind); }

    void set_noise_variance(std::optional<double> noise_variance) override
    {
        change(&tracker_settings::noise_variance, noise_variance);
    }

    void set_pilot_budget(Index pilot_budget) override
    {
        change(&tracker_settings::pilot_budget, pilot_budget);
    }

    void set_reacquire_every(std::optional<Index> reacquire_every) override
    {
        change(&tracker_settings::reacquire_every, reacquire_every);
    }

    void set_weights(const rvector& weights) override
    {
        change(&tracker_settings::weights, weights);
    }

    std::vector<Index> users() const override
    {
        const std::lock_guard lock(d_mutex);
        std::vector<Index> joined;
        for (Index user = 0; user < d_users; ++user)
            if (d_tracker.has_joined(user))
                joined.push_back(user);
        return joined;
    }

    tracker_state state(Index user) const override
    {
        const std::lock_guard lock(d_mutex);
        const tracker_state known = d_tracker.state(user);
        return known == tracker_state::tracking && d_watch.has_ceased(user, d_clock.age())
                   ? tracker_state::lost
                   : known;
    }

    feedback_silence silence(Index user) const override
    {
        const std::lock_guard lock(d_mutex);
        return d_watch.silence(check_user(user, d_users));
    }

    rvector azimuths(Index user) const override
    {
        const std::lock_guard lock(d_mutex);
        return d_tracker.azimuths(user);
    }

    bool start() override
    {
        on_outcome(formats::no_frame);
        return joining_block::start();
    }

private:
    template <typename Value>
    void change(Value tracker_settings::*setting, const Value& value)
    {
        const std::lock_guard lock(d_mutex);
        tracker_settings settings = d_tracker.settings();
        settings.*setting = value;
        d_tracker.configure(settings);
        d_only_skimmed = false;
        d_journal.configure(settings);
    }

    void request_sounding()
    {
        const std::lock_guard lock(d_mutex);
        d_tracker.request_sounding();
        d_journal.request_sounding();
    }

    /// With several users, a monitor may listen to estimates, which not every frame has.
    void take_requests(frame_number frame)
    {
        if (d_in_lockstep && d_users == 1 && !await_askers(frame))
            d_logger->warn("a block on the 'sound' port has not judged frame {}, and lockstep goes "
                           "on without it. Does it get 'sent' and 'feedback'?",
                           frame);
        drain(name::sound);
        if (take_due(frame))
            request_sounding();
    }

    pmt::pmt_t on_record(const pmt::pmt_t& sent) override
    {
        const std::lock_guard lock(d_mutex);
        d_watch.sent(formats::read_frame(sent));
        return sent;
    }

    /// A monitor or a corrector says `done` too, and may do so before the last report has come.
    bool expects_more(int dones) const override
    {
        return joining_block::expects_more(dones - askers() - d_applied.has_value());
    }

    bool is_precious(const pmt::pmt_t& sent) const override
    {
        return pmt::eq(pmt::dict_ref(sent, name::once, pmt::PMT_F), pmt::PMT_T);
    }

    void on_passed(const pmt::pmt_t& sent) override
    {
        drain(name::applied); // posted before the frame left, but on another port
        const std::lock_guard lock(d_mutex);
        d_in_lockstep = formats::is_lockstep(sent);
        const Index symbols = formats::read_pilot_length(sent, d_antennas);
        for (Index gap = d_clock.pass(sent); gap > 0; --gap)
            spend(0);
        spend(symbols);
        d_tracker.plan_ahead(d_clock.age() - 1);
        for (Index& frames : d_silence)
            ++frames;
        if (d_restart_at && d_clock.frame() >= *d_restart_at)
            restart();
    }

    /// What was learnt through another calibration is of another channel.
    void restart()
    {
        d_restart_at.reset();
        d_only_skimmed = false;
        d_journal.forget();
        for (Index user = 0; user < d_users; ++user)
            d_tracker.leave(user);
    }

    void spend(Index symbols)
    {
        d_tracker.spend(symbols);
        d_journal.spend(symbols);
    }

    void join(const pmt::pmt_t& sent, const pmt::pmt_t& feedback) override
    {
        learn(sent, feedback, false);
    }

    bool skim(const pmt::pmt_t& sent, const pmt::pmt_t& feedback) override
    {
        return learn(sent, feedback, true);
    }

    bool learn(const pmt::pmt_t& sent, const pmt::pmt_t& feedback, bool skims)
    {
        const std::lock_guard lock(d_mutex);
        const Index user = formats::read_user(feedback);
        const Index newest = d_tracker.frames() - 1;
        const Index lag =
            std::max<Index>(std::min(d_clock.frame() - formats::read_frame(sent), newest), 0);
        const cvector observations = formats::read_observations(feedback);
        const cmatrix pilots = formats::read_pilots(sent, d_antennas);
        const std::optional<double> noise = formats::read_noise_variance(feedback);
        const std::optional<estimate> result =
            skims ? d_tracker.skim(observations, pilots, user, noise, newest - lag)
                  : d_tracker.update(observations, pilots, user, noise, newest - lag);
        if (result && skims) {
            d_journal.skim();
            count("skimmed");
        }
        d_only_skimmed &= skims;
        if (result)
            pass_on(*result, sent, feedback, user, lag);
        return result.has_value();
    }

    void pass_on(const estimate& result, const pmt::pmt_t& sent, const pmt::pmt_t& feedback,
                 Index user, Index lag)
    {
        d_silence[user] = 0;
        d_watch.reported(user, formats::read_frame(sent));
        d_over_the_air = formats::find(feedback, name::noise_variance) != nullptr;
        if (is_heard(name::estimate) || (d_users > 1 && is_heard(d_own_ports[user]))) {
            pmt::pmt_t message = d_journal.annotate(
                formats::write_estimate(result, sent, to_string(d_tracker.state(user))), sent,
                feedback, lag);
            if (d_users > 1) {
                message = formats::with_user(message, user, d_users);
                publish(d_own_ports[user], message);
            }
            publish(name::estimate, message);
        }
        d_journal.turn_page();
        if (is_overtaken(formats::read_frame(sent), user) || d_tracker.settings().ofdm)
            return;
        if (d_users == 1) {
            if (result.channel.squaredNorm() > 0.0) // or a precoder would refuse it
                d_channel = result.channel;
        } else if (d_tracker.state(user) != tracker_state::acquiring) {
            d_known.channels.col(user) = result.channel;
            d_known.noise_variances[user] =
                std::isnan(result.noise_variance) ? 0.0 : result.noise_variance;
        }
    }

    void dismiss(Index user)
    {
        d_tracker.leave(user);
        d_known.channels.col(user).setZero();
    }

    /// When all are silent, the fault is more likely the feedback link's.
    void dismiss_the_silent()
    {
        if (*std::min_element(d_silence.begin(), d_silence.end()) > 0)
            return;
        for (Index user = 0; user < d_users; ++user)
            if (d_silence[user] >= d_leave_after && d_tracker.has_joined(user))
                dismiss(user);
    }

    void on_outcome(frame_number frame) override
    {
        take_requests(frame);
        const std::lock_guard lock(d_mutex);
        dismiss_the_silent();
        // A free-running inserter repeats a design until the next arrives: too dear for a
        // sounding, unless there is nothing better to send.
        const bool once = d_tracker.wants_sounding() && frame != formats::no_frame &&
                          d_tracker.settings().kind != strategy::least_squares;
        // Pilots that span the whole array have nothing to gain from a skimmed report.
        if (!d_only_skimmed || frame == formats::no_frame || d_in_lockstep || once ||
            d_pilots.cols() < d_antennas) {
            d_pilots = d_tracker.issue();
            d_journal.issue();
            if (d_over_the_air && (once || d_tracker.settings().kind == strategy::least_squares))
                scramble(d_pilots);
        }
        d_only_skimmed = !once && frame != formats::no_frame;
        const cmatrix& pilots = d_pilots;
        const pmt::pmt_t design =
            d_users == 1
                ? formats::write_design(pilots, d_tracker.azimuths(), frame, once, d_channel)
                : formats::with_channels(formats::write_design(pilots, {}, frame, once), d_known);
        publish(name::pilots, formats::with_forecasts(design, forecasts()));
    }

    /// A sounding is as good with any phase on each symbol. With new ones each time, a calibrator
    /// can tell a late antenna from a turned one.
    void scramble(cmatrix& sounding)
    {
        for (auto&& symbol : sounding.colwise())
            symbol *= std::polar(1.0, 0.5 * pi * static_cast<double>(d_random() >> 62));
    }

    /// Of the users whose channels the design carries.
    std::vector<formats::user_forecast> forecasts() const
    {
        std::vector<formats::user_forecast> all;
        for (Index user = 0; user < d_users; ++user) {
            if (d_users == 1 ? d_channel.size() == 0 : d_known.channels.col(user).isZero(0.0))
                continue;
            const Index lag = d_tracker.frames() - 1 - d_tracker.newest_report(user);
            auto outlook = d_tracker.outlook(user);
            if (d_tracker.newest_report(user) >= 0 && outlook.gains.size() > 0)
                all.push_back({user, d_clock.frame() - lag, std::move(outlook)});
        }
        return all;
    }

    const Index d_antennas, d_users, d_leave_after;
    tracker d_tracker;
    frame_clock d_clock;
    formats::journal d_journal;     // of every call that bears on d_tracker's estimates
    cvector d_channel;              // the newest estimate, of a single user
    formats::user_channels d_known; // or of several
    std::vector<Index> d_silence;   // frames since each user's last observations
    feedback_watch d_watch;
    std::optional<formats::calibration> d_applied;
    std::optional<frame_number> d_restart_at;
    std::mt19937_64 d_random;
    bool d_over_the_air = false; // where alone a user measures its noise
    std::vector<pmt::pmt_t> d_own_ports;
    cmatrix d_pilots;            // the newest design's
    bool d_only_skimmed = false; // since then
    bool d_in_lockstep = false;
};

} // namespace

channel_tracker::sptr channel_tracker::make(const antenna_array& array,
                                            const tracker_settings& settings, Index max_backlog,
                                            double cpu_share, Index leave_after)
{
    return gnuradio::make_block_sptr<channel_tracker_impl>(array, settings, max_backlog, cpu_share,
                                                           leave_after);
}

} // namespace gr::optipilot
