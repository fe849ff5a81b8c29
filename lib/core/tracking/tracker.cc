// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/tracker.h>

#include "core/design/band_design.h"
#include "core/design/shifted_design.h"
#include "core/model/manifold.h"
#include "core/model/paths.h"
#include "core/model/user_checks.h"
#include "core/numeric/algebra.h"
#include "member.h"
#include "own_functions.h"
#include "pending_anchor.h"
#include "self_calibrating.h"
#include "sent_frames.h"
#include "settings.h"

#include <utility>

namespace gr::optipilot
{
namespace
{

constexpr Index highest_frame = Index{1} << 52;

void check_report(const antenna_array& array, const cvector& observations, const cmatrix& pilots,
                  std::optional<double> noise_variance, Index frame, double quantization_variance)
{
    check_between("quantization_variance", quantization_variance, 0.0, 1e300);
    check_pilots(array.antennas(), pilots);
    check_observations(observations, pilots.cols());
    check_noise_variance(noise_variance);
    check_range("frame", frame, 0, highest_frame);
}

} // namespace

struct [[gnu::visibility("hidden")]] tracker::parts {
    parts(const antenna_array& array, const tracker_settings& given)
        : settings(given), methods(array, settings, faults)
    {
    }

    tracker_settings settings; // a copy that stays in place when the tracker is moved
    std::vector<function_fault> faults;
    own_methods methods;
    std::optional<gain_learner> gains;
    std::optional<pending_anchor> anchor;
    std::optional<shifter_network> shifters;
    std::vector<member> users;
    std::unique_ptr<pilot_policy> policy;
    sent_frames sent;
    std::optional<cmatrix> plan;
    Index frames = 0, lead = 0;
    bool sounding_requested = false;

    member& user(Index number) { return users[check_user(number, Index(users.size()))]; }
    Index ahead_of(const member& user) const
    {
        return std::max<Index>(frames + lead - user.newest_frame, 1);
    }

    void exchange(archive& all)
    {
        constexpr std::size_t layout = 5; // raised when any exchange() changes
        const std::array expected{layout, users.size(), std::size_t{gains.has_value()}};
        auto found = expected;
        all(found);
        all.expect(found == expected);
        for (member& each : users)
            all(each);
        if (gains)
            all(*gains);
        all(anchor, policy, sent, plan, frames, lead, sounding_requested);
    }

    void note(member& reporter, Index frame, const cvector& observations, const estimate& result)
    {
        if (frame >= reporter.newest_frame) {
            reporter.newest_frame = frame;
            reporter.frames_then = frames;
        }
        reporter.last_frame = frame;
        reporter.last_observations = observations;
        reporter.last_estimate = result;
        plan.reset();
    }

    void settle_anchor(const antenna_array& array)
    {
        if (anchor && gains && anchor->settle(array, *gains, users))
            anchor.reset();
    }

    std::vector<policy_user> policy_users(const rvector& weights) const
    {
        std::vector<policy_user> out;
        for (std::size_t k = 0; k < users.size(); ++k)
            if (users[k].can_predict())
                out.push_back({*users[k].known, weights.size() > 0 ? weights[k] : 1.0,
                               ahead_of(users[k]), Index(k)});
        return out;
    }
};

std::string to_string(tracker_state state)
{
    return state == tracker_state::acquiring  ? "acquiring"
           : state == tracker_state::tracking ? "tracking"
                                              : "lost";
}

tracker::tracker(const antenna_array& array, const tracker_settings& settings)
    : d_array(array.clone())
{
    check_settings(array, settings);
    d_parts = std::make_unique<parts>(array, settings);
    configure(settings);
}

tracker::tracker(tracker&&) noexcept = default;
tracker& tracker::operator=(tracker&&) noexcept = default;
tracker::~tracker() = default;

void tracker::configure(const tracker_settings& settings)
{
    check_settings(*d_array, settings);
    parts& self = *d_parts;
    if (self.policy && settings.users != d_settings.users)
        refuse("users is ", settings.users, "; it stays at ", d_settings.users,
               " for the tracker's life");
    const bool keeps = self.policy && keeps_beliefs(d_settings, settings);
    const bool same_policy = keeps && keeps_policy(d_settings, settings);
    self.settings = d_settings = settings;
    self.shifters.reset();
    if (settings.shifters)
        self.shifters.emplace(*settings.shifters, d_array->antennas());
    if (!keeps)
        self.gains.reset();
    if (!keeps && learns_gains(*d_array, settings))
        self.gains.emplace(*d_array);
    self.users.resize(static_cast<std::size_t>(settings.users));
    self.methods.renew_pilot_functions();
    for (Index number = 0; number < settings.users; ++number) {
        member& user = self.users[number];
        user.reported_noise.reset();
        user.last_frame = -1;
        if (keeps)
            user.known->configure(settings);
        else
            user.known = new_belief(number);
    }
    if (same_policy) {
        self.policy->configure(settings);
    } else {
        self.policy = (follows_paper(settings) ? make_periodic_policy
                                               : make_self_running_policy)(*d_array, settings);
        if (self.gains)
            self.policy = behind_gains(*self.gains, std::move(self.policy));
        if (settings.pilots)
            self.policy =
                with_own_pilots(std::move(self.policy), *d_array, self.settings, self.methods);
    }
    self.plan.reset();
}

std::string tracker::memento() const
{
    archive out;
    d_parts->exchange(out);
    return out.written();
}

void tracker::restore(const std::string& memento)
{
    archive in(memento);
    d_parts->exchange(in);
    in.expect_end();
}

std::unique_ptr<belief> tracker::new_belief(Index user) const
{
    auto known = d_parts->gains
                     ? make_self_calibrating_belief(*d_array, d_settings, *d_parts->gains)
                     : (follows_paper(d_settings) ? make_snapshot_belief
                                                  : make_kalman_belief)(*d_array, d_settings);
    d_parts->methods.renew(user);
    if (d_settings.estimator || has_method(d_settings))
        return with_own_methods(std::move(known), d_parts->settings, d_parts->methods, user);
    return known;
}

const cmatrix& tracker::pilots()
{
    parts& self = *d_parts;
    if (!self.plan) {
        // Not earlier: a hint must not change pilots that the caller has seen.
        for (member& user : self.users)
            if (user.hints.size() > 0 && (user.can_predict() || !follows_paper(d_settings)))
                user.known->hint(std::exchange(user.hints, {}));
        const auto hides_noise = [](const member& user) {
            return user.has_joined() && !user.reported_noise;
        };
        if (!wants_sounding()) {
            self.methods.next.frame = self.frames + self.lead;
            self.plan = self.policy->short_pilots(self.policy_users(d_settings.weights));
            if (self.shifters)
                self.plan = through_shifters(
                    *self.shifters, *self.plan, d_settings.pilots.has_value(),
                    !d_settings.noise_variance &&
                        std::any_of(self.users.begin(), self.users.end(), hides_noise));
        } else if (d_settings.ofdm) {
            self.plan = sounding_over_band(d_array->antennas(), d_settings.pilot_budget);
        } else {
            self.plan =
                self.shifters ? shifted_sounding(*self.shifters) : dft_beams(d_array->antennas());
        }
    }
    return *self.plan;
}

bool tracker::wants_sounding()
{
    const parts& self = *d_parts;
    if (d_settings.ofdm && !is_on_air(d_settings)) // whose frames have room for the budget alone
        return false;
    if (runs_one_method(d_settings)) // which sounds when it sees fit
        return self.sounding_requested;
    const auto is_newcomer = [](const member& user) {
        return user.has_joined() && !user.is_acquired() && !user.is_sounded && user.wait == 0;
    };
    const std::vector<policy_user> served = self.policy_users(d_settings.weights);
    // A caller's own pilots need no channel to start from.
    return self.sounding_requested ||
           (served.empty() ? !d_settings.pilots || d_settings.ofdm
                           : self.policy->wants_sounding(served)) ||
           std::any_of(self.users.begin(), self.users.end(), is_newcomer);
}

void tracker::request_sounding()
{
    d_parts->sounding_requested = true;
    d_parts->plan.reset();
}

cmatrix tracker::issue()
{
    parts& self = *d_parts;
    pilots();
    cmatrix plan = *std::exchange(self.plan, std::nullopt);
    const bool sounding = wants_sounding();
    self.policy->issued(self.frames + self.lead, sounding);
    self.sent.add(self.frames + self.lead, plan);
    for (member& user : self.users)
        if (sounding && user.has_joined())
            user.wait = sounding_patience;
    self.sounding_requested = false;
    return plan;
}

void tracker::spend(Index symbols)
{
    parts& self = *d_parts;
    self.policy->spend(check_range("symbols", symbols, 0, longest_count));
    ++self.frames;
    for (member& user : self.users)
        user.wait -= user.wait > 0;
    self.plan.reset();
}

void tracker::skip()
{
    ++d_parts->frames;
    d_parts->plan.reset();
}

std::vector<function_fault> tracker::take_faults() { return std::exchange(d_parts->faults, {}); }

Index tracker::frames() const { return d_parts->frames; }

void tracker::plan_ahead(Index frames)
{
    if (std::exchange(d_parts->lead, check_range("frames", frames, 0, longest_count)) != frames)
        d_parts->plan.reset();
}

estimate tracker::update(const cvector& observations)
{
    check_observations(observations, pilots().cols());
    const cmatrix sent = issue();
    spend(sent.cols());
    return update(observations, sent, 0, std::nullopt, frames() - 1);
}

estimate tracker::update(const cvector& observations, const cmatrix& pilots, Index user,
                         std::optional<double> noise_variance, std::optional<Index> frame,
                         double quantization_variance)
{
    parts& self = *d_parts;
    check_report(*d_array, observations, pilots, noise_variance, frame.value_or(0),
                 quantization_variance);
    member& reporter = self.user(user);
    if (!frame)
        frame = self.sent.find(pilots, reporter.newest_frame);
    if (!frame) // pilots of the caller's own, which are taken to be as late as the last were
        frame = reporter.newest_frame + std::max<Index>(self.frames - reporter.frames_then, 1);
    if (reporter.is_repeat(*frame, observations)) // which is no new evidence
        return reporter.last_estimate;
    reporter.follow_numbering(*frame);
    if (noise_variance)
        reporter.reported_noise = noise_variance;
    const estimate out = reporter.known->absorb(
        {*frame + reporter.offset, pilots, observations,
         d_settings.noise_variance ? d_settings.noise_variance : reporter.reported_noise,
         quantization_variance});
    reporter.is_sounded |=
        pilots.cols() > d_settings.pilot_budget || pilots.cols() >= pilots.rows();
    self.note(reporter, *frame, observations, out);
    self.settle_anchor(*d_array);
    return out;
}

std::optional<estimate> tracker::skim(const cvector& observations, const cmatrix& pilots,
                                      Index user, std::optional<double> noise_variance, Index frame,
                                      double quantization_variance)
{
    check_report(*d_array, observations, pilots, noise_variance, frame, quantization_variance);
    member& reporter = d_parts->user(user);
    if (!noise_variance)
        noise_variance = reporter.reported_noise;
    const std::optional<estimate> out = reporter.known->skim(
        {frame + reporter.offset, pilots, observations,
         d_settings.noise_variance ? d_settings.noise_variance : noise_variance,
         quantization_variance});
    if (out) {
        reporter.reported_noise = noise_variance;
        reporter.stale_run = 0;
        d_parts->note(reporter, frame, observations, *out);
    }
    return out;
}

estimate tracker::predict(Index ahead, Index user) const
{
    check_range("ahead", ahead, 0, longest_count);
    if (const member& known = d_parts->user(user); known.can_predict())
        return known.known->predict(static_cast<double>(ahead));
    const band* ofdm = band_of(d_settings.ofdm);
    estimate nothing = paths_to_estimate(*d_array, ofdm, rmatrix(0, axes_of(*d_array, ofdm)), {});
    nothing.predicted_error = nothing.noise_variance = NAN;
    return nothing;
}

forecast tracker::outlook(Index user) const
{
    const member& known = d_parts->user(user);
    if (!known.can_predict())
        return {cmatrix(d_array->antennas(), 0), {}, {}, {}};
    return known.known->outlook(static_cast<double>(d_parts->ahead_of(known)));
}

void tracker::leave(Index user)
{
    member& gone = d_parts->user(user);
    gone = {new_belief(user)};
    d_parts->plan.reset();
}

void tracker::hint(const rvector& azimuths, Index user, const rvector& elevations)
{
    check_paths(azimuths);
    member& hinted = d_parts->user(user);
    hinted.hints = cosines_of(*d_array, azimuths, elevations);
    if (!d_parts->plan && !hinted.can_predict() && !follows_paper(d_settings))
        hinted.known->hint(std::exchange(hinted.hints, {}));
}

self_calibration tracker::calibration() const
{
    return d_parts->gains ? d_parts->gains->status() : self_calibration{{}, NAN, 0, false};
}

void tracker::anchor(double azimuth, double elevation, Index user)
{
    d_parts->user(user);
    check_azimuths(rvector{{azimuth}});
    const rmatrix cosines = cosines_of(*d_array, rvector{{azimuth}}, rvector{{elevation}});
    d_parts->anchor = pending_anchor{direction_at(cosines, 0, d_array->axes()), user};
    d_parts->settle_anchor(*d_array);
}

void tracker::forget_calibration()
{
    if (d_parts->gains)
        d_parts->gains.emplace(*d_array);
    for (Index user = 0; user < d_settings.users; ++user)
        leave(user);
}

bool tracker::has_joined(Index user) const { return d_parts->user(user).has_joined(); }

Index tracker::newest_report(Index user) const { return d_parts->user(user).newest_frame; }

tracker_state tracker::state(Index user) const { return d_parts->user(user).known->state(); }

rvector tracker::azimuths(Index user) const
{
    return angles_of(*d_array, d_parts->user(user).known->cosines()).azimuths;
}

rvector tracker::elevations(Index user) const
{
    return angles_of(*d_array, d_parts->user(user).known->cosines()).elevations;
}

} // namespace gr::optipilot
