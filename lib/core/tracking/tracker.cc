// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/tracker.h>

#include "core/design/band_design.h"
#include "core/model/manifold.h"
#include "core/model/paths.h"
#include "core/model/user_checks.h"
#include "own_functions.h"
#include "sent_frames.h"

#include <utility>

namespace gr::optipilot
{
namespace
{

constexpr Index longest_count = 1'000'000'000, highest_frame = Index{1} << 52;
constexpr Index most_elements = 4096; // of a band's pilots

/// The caller's frame numbers have started again after so many reports in a row that are older than
/// the newest, or after two that are older by more frames than any memory reaches back.
constexpr Index longest_stale_run = 16, longest_lag = 128;

/// Whether these settings ask for the paper's workflow or for least squares.
bool follows_paper(const tracker_settings& settings)
{
    return !settings.ofdm && (settings.reacquire_every || settings.kind == strategy::least_squares);
}

bool is_on_air(const tracker_settings& settings)
{
    return settings.ofdm && settings.ofdm->has_guards();
}

bool same_band(const std::optional<band>& a, const std::optional<band>& b)
{
    return a && b ? a->subcarriers() == b->subcarriers() && a->spacing_hz() == b->spacing_hz() &&
                        a->cyclic_prefix() == b->cyclic_prefix() && a->occupied() == b->occupied()
                  : !a && !b;
}

template <typename Function>
bool same_function(const std::optional<Function>& a, const std::optional<Function>& b)
{
    return a && b ? a->name == b->name : !a && !b;
}

std::unique_ptr<pilot_policy> new_policy(const antenna_array& array,
                                         const tracker_settings& settings, fault_list& faults)
{
    auto policy = (follows_paper(settings) ? make_periodic_policy
                                           : make_self_running_policy)(array, settings);
    if (settings.pilots)
        return with_own_pilots(std::move(policy), array, *settings.pilots, faults);
    return policy;
}

void check_settings(const antenna_array& array, const tracker_settings& settings)
{
    check_noise_variance(settings.noise_variance);
    check_range("pilot_budget", settings.pilot_budget, 2, longest_count);
    check_range("reacquire_every", settings.reacquire_every.value_or(1), 1, longest_count);
    check_range("users", settings.users, 1, user_limit);
    check_range("turns", settings.turns, 1, longest_count);
    if (settings.ofdm && settings.estimator)
        refuse("an estimator of your own serves one carrier, and a band is given");
    if (settings.pilots && settings.kind == strategy::least_squares)
        refuse("least squares sounds in every frame, and would never use ", settings.pilots->name);
    if (settings.weights.size() > 0 && settings.weights.size() != settings.users)
        refuse("weights has ", settings.weights.size(), " entries and users is ", settings.users,
               "; expected one for each");
    for (const double weight : settings.weights)
        check_between("a weight", weight, 1e-6, 1e6);
    if (settings.ofdm) {
        check_band_design(array, *settings.ofdm, settings.kind);
        check_range("pilot_budget, in resource elements,", settings.pilot_budget, 8, most_elements);
    }
}

void check_report(const antenna_array& array, const cvector& observations, const cmatrix& pilots,
                  std::optional<double> noise_variance, Index frame)
{
    check_pilots(array.antennas(), pilots);
    check_observations(observations, pilots.cols());
    check_noise_variance(noise_variance);
    check_range("frame", frame, 0, highest_frame);
}

struct member {
    std::unique_ptr<belief> known;
    rvector hints = {};                                  // sines
    std::optional<double> reported_noise = std::nullopt; // the latest
    Index newest_frame = -1;                             // of its reports
    Index frames_then = 0;                               // that had been counted when it came
    Index wait = 0; // frames until it may ask again for its first sounding
    Index offset = 0,
          stale_run = 0;   // from the caller's frames to the belief's; old reports in a row
    Index last_frame = -1; // of the last report, with what it held and what it gave
    cvector last_observations = {};
    estimate last_estimate = {};

    void follow_numbering(Index frame)
    {
        stale_run = frame < newest_frame ? stale_run + 1 : 0;
        if (stale_run >= (newest_frame - frame > longest_lag ? 2 : longest_stale_run)) {
            offset = std::min(offset + newest_frame + stale_run - frame, Index{1} << 60);
            newest_frame = frame;
            stale_run = 0;
        }
    }

    bool is_repeat(Index frame, const cvector& observations) const
    {
        return frame == last_frame && observations.size() == last_observations.size() &&
               observations == last_observations;
    }

    bool has_joined() const { return newest_frame >= 0; }
    bool is_acquired() const { return known->state() != tracker_state::acquiring; }
};

} // namespace

struct tracker::parts {
    fault_list faults;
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

    std::vector<policy_user> audience(const rvector& weights) const
    {
        std::vector<policy_user> out;
        for (std::size_t k = 0; k < users.size(); ++k)
            if (users[k].is_acquired())
                out.push_back(
                    {*users[k].known, weights.size() > 0 ? weights[k] : 1.0, ahead_of(users[k])});
        return out;
    }
};

Index usual_budget(Index antennas, Index users)
{
    return std::max<Index>(std::min(3 * antennas / 4, users == 1 ? 16 : 10 * users), 2);
}

std::string to_string(tracker_state state)
{
    return state == tracker_state::acquiring  ? "acquiring"
           : state == tracker_state::tracking ? "tracking"
                                              : "lost";
}

tracker::tracker(const antenna_array& array, const tracker_settings& settings)
    : d_array(array.clone()), d_parts(std::make_unique<parts>())
{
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
    const bool keeps = self.policy && !follows_paper(settings) && !follows_paper(d_settings) &&
                       same_band(settings.ofdm, d_settings.ofdm) &&
                       same_function(settings.estimator, d_settings.estimator);
    const bool keeps_policy = keeps && same_function(settings.pilots, d_settings.pilots);
    d_settings = settings;
    self.users.resize(static_cast<std::size_t>(settings.users));
    for (member& user : self.users) {
        user.reported_noise.reset();
        user.last_frame = -1;
        if (keeps)
            user.known->configure(settings);
        else
            user.known = new_belief();
    }
    if (keeps_policy)
        self.policy->configure(settings);
    else
        self.policy = new_policy(*d_array, settings, self.faults);
    self.plan.reset();
}

std::unique_ptr<belief> tracker::new_belief() const
{
    auto known = (follows_paper(d_settings) ? make_snapshot_belief
                  : is_on_air(d_settings)   ? make_band_belief
                                            : make_kalman_belief)(*d_array, d_settings);
    if (d_settings.estimator)
        return with_own_estimator(std::move(known), *d_settings.estimator, d_parts->faults);
    return known;
}

const cmatrix& tracker::pilots()
{
    parts& self = *d_parts;
    if (!self.plan) {
        // Not earlier: a hint must not change pilots that the caller has seen.
        for (member& user : self.users)
            if (user.hints.size() > 0 && user.is_acquired())
                user.known->hint(std::exchange(user.hints, {}));
        self.plan = !wants_sounding() ? self.policy->short_pilots(self.audience(d_settings.weights))
                    : d_settings.ofdm
                        ? sounding_over_band(d_array->antennas(), d_settings.pilot_budget)
                        : dft_beams(d_array->antennas());
    }
    return *self.plan;
}

bool tracker::wants_sounding()
{
    const parts& self = *d_parts;
    if (d_settings.ofdm && !is_on_air(d_settings)) // whose frames have room for the budget alone
        return false;
    const auto is_newcomer = [](const member& user) {
        return user.has_joined() && !user.is_acquired() && user.wait == 0;
    };
    const std::vector<policy_user> audience = self.audience(d_settings.weights);
    // A caller's own pilots need no channel to start from.
    return self.sounding_requested ||
           (audience.empty() ? !d_settings.pilots || d_settings.ofdm
                             : self.policy->wants_sounding(audience)) ||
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
                         std::optional<double> noise_variance, std::optional<Index> frame)
{
    parts& self = *d_parts;
    check_report(*d_array, observations, pilots, noise_variance, frame.value_or(0));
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
         d_settings.noise_variance ? d_settings.noise_variance : reporter.reported_noise});
    self.note(reporter, *frame, observations, out);
    return out;
}

std::optional<estimate> tracker::skim(const cvector& observations, const cmatrix& pilots,
                                      Index user, std::optional<double> noise_variance, Index frame)
{
    check_report(*d_array, observations, pilots, noise_variance, frame);
    member& reporter = d_parts->user(user);
    if (!noise_variance)
        noise_variance = reporter.reported_noise;
    const std::optional<estimate> out = reporter.known->skim(
        {frame + reporter.offset, pilots, observations,
         d_settings.noise_variance ? d_settings.noise_variance : noise_variance});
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
    if (const member& known = d_parts->user(user); known.is_acquired())
        return known.known->predict(static_cast<double>(ahead));
    const band* ofdm = band_of(d_settings.ofdm);
    estimate nothing = paths_to_estimate(*d_array, ofdm, rmatrix(0, axes_of(ofdm)), {});
    nothing.predicted_error = nothing.noise_variance = NAN;
    return nothing;
}

forecast tracker::outlook(Index user) const
{
    const member& known = d_parts->user(user);
    if (!known.is_acquired() || (d_settings.ofdm && !is_on_air(d_settings)))
        return {cmatrix(d_array->antennas(), 0), {}, {}, {}};
    return known.known->outlook(static_cast<double>(d_parts->ahead_of(known)));
}

void tracker::leave(Index user)
{
    member& gone = d_parts->user(user);
    gone = {new_belief()};
    d_parts->plan.reset();
}

void tracker::hint(const rvector& azimuths, Index user)
{
    check_paths(azimuths);
    d_parts->user(user).hints = sines_of(azimuths);
}

bool tracker::has_joined(Index user) const { return d_parts->user(user).has_joined(); }

Index tracker::newest_report(Index user) const { return d_parts->user(user).newest_frame; }

tracker_state tracker::state(Index user) const { return d_parts->user(user).known->state(); }

rvector tracker::azimuths(Index user) const { return d_parts->user(user).known->azimuths(); }

} // namespace gr::optipilot
