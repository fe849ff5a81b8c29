// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/channel_tracker.h>

#include "blocks/base/joining_block.h"
#include "blocks/messages/calibration_formats.h"
#include "blocks/messages/values.h"
#include "core/model/user_checks.h"
#include "feedback_watch.h"
#include "frame_clock.h"
#include "initial_access.h"
#include "sounding_requests.h"
#include "strategy_rotation.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class channel_tracker_impl final : public channel_tracker,
                                   public joining_block,
                                   public sounding_requests::holder
{
public:
    channel_tracker_impl(const antenna_array& array, const std::vector<named_settings>& strategies,
                         Index max_backlog, double cpu_share, Index leave_after)
        : gr::block("channel_tracker", no_ports(), no_ports()),
          joining_block(name::sent, name::feedback,
                        max_backlog == by_load ? std::nullopt : std::optional(max_backlog),
                        cpu_share, strategies.front().settings.users),
          d_antennas(array.antennas()), d_users(strategies.front().settings.users),
          d_leave_after(check_count("leave_after", leave_after, 1)),
          d_strategies(array, strategies), d_silence(d_users), d_watch(d_users), d_access(d_users)
    {
        declare_counters({"skimmed", "function_faults", "slow_functions"});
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
            stop_awaiting(user);
        });
        add_input(name::azimuths, [this](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            const formats::directions paths = formats::read_azimuths(message);
            for (strategy_tracker& each : d_strategies)
                each.hint(paths, formats::read_user(message));
            d_access.hint(paths, formats::read_user(message));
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
            if (formats::find(message, name::measure))
                d_measured = formats::read_frame(message);
            else if (!d_requests.defer(message))
                request_sounding();
        });
    }

    void set_strategy(strategy kind) override { choose(kind, std::nullopt); }
    void set_own_pilots(const own_pilots& function) override { choose(strategy::robust, function); }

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

    tracker_settings settings() const override
    {
        const std::lock_guard lock(d_mutex);
        return first().settings();
    }

    const antenna_array& array() const override { return first().geometry(); }

    std::vector<Index> users() const override
    {
        const std::lock_guard lock(d_mutex);
        std::vector<Index> joined;
        for (Index user = 0; user < d_users; ++user)
            if (first().has_joined(user))
                joined.push_back(user);
        return joined;
    }

    tracker_state state(Index user) const override
    {
        const std::lock_guard lock(d_mutex);
        const tracker_state known = first().state(user);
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
        return first().azimuths(user);
    }

    rvector elevations(Index user) const override
    {
        const std::lock_guard lock(d_mutex);
        return first().elevations(user);
    }

    self_calibration calibration() const override
    {
        const std::lock_guard lock(d_mutex);
        return first().calibration();
    }

    void anchor(double azimuth, double elevation, Index user) override
    {
        const std::lock_guard lock(d_mutex);
        for (strategy_tracker& each : d_strategies)
            each.anchor(azimuth, elevation, user);
    }

    sounding_requests& requests() override { return d_requests; }

    bool start() override
    {
        on_outcome(formats::no_frame);
        return joining_block::start();
    }

private:
    const tracker& first() const { return d_strategies.first().view(); }

    template <typename Value>
    void change(Value tracker_settings::*setting, const Value& value)
    {
        const std::lock_guard lock(d_mutex);
        for (strategy_tracker& each : d_strategies) {
            tracker_settings settings = each.view().settings();
            settings.*setting = value;
            each.configure(settings);
        }
    }

    void choose(strategy kind, const std::optional<own_pilots>& function)
    {
        const std::lock_guard lock(d_mutex);
        if (d_strategies.is_comparing())
            refuse("the strategy cannot be set while several are compared");
        tracker_settings settings = first().settings();
        settings.kind = kind;
        settings.pilots = function;
        d_strategies.next().configure(settings);
    }

    void request_sounding()
    {
        const std::lock_guard lock(d_mutex);
        d_strategies.next().request_sounding();
    }

    /// With several users, a monitor may listen to estimates, which not every frame has.
    void take_requests(frame_number frame)
    {
        if (d_in_lockstep && d_users == 1 && !d_requests.await_requesters(frame))
            d_logger->warn("a block on the 'sound' port has not judged frame {}, and lockstep goes "
                           "on without it. Does it get 'sent' and 'feedback'?",
                           frame);
        drain(name::sound);
        if (d_requests.take_due(frame))
            request_sounding();
    }

    pmt::pmt_t on_record(const pmt::pmt_t& sent) override
    {
        const std::lock_guard lock(d_mutex);
        d_watch.sent(formats::read_frame(sent));
        return sent;
    }

    /// A monitor or a corrector says `done` too, and may do so before the last report has come.
    bool expects_more(int dones) override
    {
        return joining_block::expects_more(dones - d_requests.requesters() - d_applied.has_value());
    }

    bool is_unskippable(const pmt::pmt_t& sent) const override
    {
        return pmt::eq(pmt::dict_ref(sent, name::once, pmt::PMT_F), pmt::PMT_T);
    }

    void on_passed(const pmt::pmt_t& sent) override
    {
        drain(name::applied); // posted before the frame left, but on another port
        const std::lock_guard lock(d_mutex);
        d_in_lockstep = formats::is_lockstep(sent);
        const Index symbols = formats::read_pilot_length(sent, d_antennas);
        const Index gap = d_clock.pass(sent);
        const strategy_tracker& owner = d_strategies.owner_of(sent);
        for (strategy_tracker& each : d_strategies) {
            for (Index missing = 0; missing < gap; ++missing)
                each.pass(0, d_clock.age() - 1);
            each.pass(&each == &owner ? std::optional(symbols) : std::nullopt, d_clock.age() - 1);
        }
        for (Index& frames : d_silence)
            ++frames;
        if (d_restart_at && d_clock.frame() >= *d_restart_at)
            restart();
    }

    /// What was learnt through another calibration is of another channel.
    void restart()
    {
        d_restart_at.reset();
        for (strategy_tracker& each : d_strategies)
            each.restart();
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
        const frame_number frame = formats::read_frame(sent);
        const Index lag =
            std::max<Index>(std::min(d_clock.frame() - frame, first().frames() - 1), 0);
        strategy_tracker& owner = d_strategies.owner_of(sent);
        if (owner.air_band() && formats::find(sent, name::measure)) { // which is on one carrier
            note_report(sent, feedback);
            return true;
        }
        const std::optional<estimate> result = owner.learn(sent, feedback, lag, skims);
        report_faults(owner);
        if (!result)
            return false;
        if (skims)
            count("skimmed");
        if (is_heard(name::estimate) || (d_users > 1 && is_heard(d_own_ports[user]))) {
            const pmt::pmt_t message = owner.write(*result, sent, feedback, lag);
            if (d_users > 1)
                publish(d_own_ports[user], message);
            publish(name::estimate, message);
        }
        owner.keep(*result, user, !is_overtaken(frame, user));
        note_report(sent, feedback);
        return true;
    }

    /// The beam that has found a user is a hint for every strategy.
    void note_report(const pmt::pmt_t& sent, const pmt::pmt_t& feedback)
    {
        const Index user = formats::read_user(feedback);
        const frame_number frame = formats::read_frame(sent);
        d_silence[user] = 0;
        d_watch.reported(user, frame);
        if (is_overtaken(frame, user))
            return;
        // Free-running, reports come in clumps, and the oldest design has twice the mean age.
        const Index age = (d_in_lockstep ? 1 : 2) * d_clock.age();
        if (const auto swept = d_access.reported(sent, feedback, age))
            for (strategy_tracker& each : d_strategies)
                each.hint(*swept, user);
    }

    void on_loss(Index user) override
    {
        const std::lock_guard lock(d_mutex);
        d_access.missed(user);
    }

    void report_faults(strategy_tracker& whose)
    {
        for (const function_fault& fault : whose.take_faults()) {
            const char* counter = fault.slow ? "slow_functions" : "function_faults";
            // Each function counts alone, or one that always fails would silence the others.
            const std::string function = fault.text.substr(0, fault.text.find(": "));
            count(counter);
            if (const std::int64_t total = ++d_faults[counter + function]; is_worth_logging(total))
                d_logger->warn("{} ({}: {})", fault.text, counter, total);
        }
    }

    void dismiss(Index user)
    {
        for (strategy_tracker& each : d_strategies)
            each.leave(user);
    }

    /// When all are silent, the fault is more likely the feedback link's.
    void dismiss_the_silent()
    {
        if (*std::min_element(d_silence.begin(), d_silence.end()) > 0)
            return;
        for (Index user = 0; user < d_users; ++user)
            if (d_silence[user] >= d_leave_after && first().has_joined(user))
                dismiss(user);
    }

    /// A calibrator asks again after each frame. Free-running, its requests lag and come in clumps.
    bool is_measuring(frame_number frame) const
    {
        const Index lag = d_in_lockstep && d_users == 1 ? 0 : 16 + 2 * d_clock.age();
        return d_measured && frame <= *d_measured + lag;
    }

    void on_outcome(frame_number frame) override
    {
        drain(name::azimuths); // which may have waited since before the start, or behind reports
        take_requests(frame);
        const std::lock_guard lock(d_mutex);
        dismiss_the_silent();
        strategy_tracker& next = d_strategies.next();
        const pmt::pmt_t design =
            next.design(frame, d_clock.frame(), d_in_lockstep, is_measuring(frame));
        publish(name::pilots, formats::with_access(design, d_access.describe(next.view())));
        report_faults(next);
        d_strategies.move_on(d_in_lockstep);
    }

    const Index d_antennas, d_users, d_leave_after;
    strategy_rotation d_strategies;
    sounding_requests d_requests;
    frame_clock d_clock;
    std::vector<Index> d_silence; // frames since each user's last observations
    feedback_watch d_watch;
    initial_access d_access;
    std::optional<formats::calibration> d_applied;
    std::optional<frame_number> d_restart_at;
    std::optional<frame_number> d_measured; // the frame of a calibrator's newest request
    std::vector<pmt::pmt_t> d_own_ports;
    std::map<std::string, std::int64_t> d_faults; // by counter and function
    bool d_in_lockstep = false;
};

} // namespace

channel_tracker::sptr channel_tracker::make(const antenna_array& array,
                                            const tracker_settings& settings, Index max_backlog,
                                            double cpu_share, Index leave_after)
{
    return compare(array, {{"", settings}}, max_backlog, cpu_share, leave_after);
}

channel_tracker::sptr channel_tracker::compare(const antenna_array& array,
                                               const std::vector<named_settings>& strategies,
                                               Index max_backlog, double cpu_share,
                                               Index leave_after)
{
    if (strategies.empty())
        refuse("there is no strategy to compare");
    return gnuradio::make_block_sptr<channel_tracker_impl>(array, strategies, max_backlog,
                                                           cpu_share, leave_after);
}

} // namespace gr::optipilot
