// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/tracker.h>

#include "core/model/forecast.h"
#include "core/model/manifold.h"
#include "core/model/user_checks.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "workflow.h"

#include <limits>
#include <utility>

namespace gr::optipilot
{
namespace
{

constexpr Index longest_count = 1'000'000'000;
constexpr Index newcomer_patience = 12; // frames between soundings for a user who answers none

std::unique_ptr<workflow> make_workflow(const antenna_array& array,
                                        const tracker_settings& settings)
{
    return settings.ofdm           ? make_wideband_workflow(array, settings)
           : runs_itself(settings) ? make_adaptive_workflow(array, settings)
                                   : make_periodic_workflow(array, settings);
}

void check_users(const tracker_settings& settings)
{
    check_range("users", settings.users, 1, user_limit);
    if (settings.ofdm && settings.users > 1)
        refuse("users is ", settings.users, "; with a band, the tracker serves one user");
    if (settings.weights.size() > 0 && settings.weights.size() != settings.users)
        refuse("weights has ", settings.weights.size(), " entries and users is ", settings.users,
               "; expected one for each");
    for (const double weight : settings.weights)
        check_between("a weight", weight, 1e-6, 1e6);
}

/// Whether these are the sounding's pilots, give or take their passage through complex64.
bool is_sounding(const cmatrix& pilots)
{
    const double level = 1.0 / std::sqrt(static_cast<double>(pilots.rows()));
    return pilots.cols() == pilots.rows() && std::abs(pilots(0, 0) - level) < 1e-4 * level &&
           pilots.isApprox(dft_beams(pilots.rows()), 1e-5);
}

} // namespace

estimate estimate_without_paths(const cmatrix& pilots, const cvector& observations)
{
    cmatrix gram = adjoint_product(pilots, pilots);
    gram.diagonal().array() += 1e-6 * pilots.squaredNorm();
    const cmatrix root = inverse_root(gram);
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    return {product(product(pilots, root), adjoint_product(root, observations)),
            {},
            {},
            unknown,
            unknown};
}

std::string to_string(tracker_state state)
{
    return state == tracker_state::acquiring  ? "acquiring"
           : state == tracker_state::tracking ? "tracking"
                                              : "lost";
}

tracker::tracker(const antenna_array& array, const tracker_settings& settings)
    : d_array(array.clone())
{
    configure(settings);
}

tracker::tracker(tracker&&) noexcept = default;
tracker& tracker::operator=(tracker&&) noexcept = default;
tracker::~tracker() = default;

void tracker::configure(const tracker_settings& settings)
{
    check_noise_variance(settings.noise_variance);
    check_range("pilot_budget", settings.pilot_budget, 2, longest_count);
    check_range("reacquire_every", settings.reacquire_every.value_or(1), 1, longest_count);
    check_users(settings);
    if (!d_users.empty() && settings.users != d_settings.users)
        refuse("users is ", settings.users, "; it stays at ", d_settings.users,
               " for the tracker's life");
    d_users.resize(static_cast<std::size_t>(settings.users));
    for (member& user : d_users)
        if (!user.policy || !user.policy->adapt_to(settings))
            user.policy = make_workflow(*d_array, settings);
    d_settings = settings;
    d_plan.reset();
}

const cmatrix& tracker::pilots()
{
    if (!d_plan) {
        // Not earlier: a hint must not change pilots that the caller has seen.
        for (member& user : d_users)
            if (user.hints.size() > 0 && user.policy->state() != tracker_state::acquiring)
                user.policy->hint(std::exchange(user.hints, {}));
        d_plan = wants_sounding() ? dft_beams(d_array->antennas()) : short_pilots();
    }
    return *d_plan;
}

cmatrix tracker::short_pilots()
{
    if (d_users.size() == 1)
        return d_users[0].policy->short_pilots();
    workflow::audience audience;
    std::vector<user_paths> paths;
    for (Index k = 0; k < d_settings.users; ++k) {
        if (state(k) == tracker_state::acquiring)
            continue;
        const member& user = d_users[index_of(k)];
        const double weight = d_settings.weights.size() > 0 ? d_settings.weights[k] : 1.0;
        audience.emplace_back(user.policy.get(), weight);
        paths.push_back({azimuths(k), std::nullopt, weight});
        if (user.gains.size() == paths.back().azimuths.size())
            paths.back().gains = user.gains;
    }
    if (std::optional<cmatrix> own = audience[0].first->shared_pilots(audience))
        return std::move(*own);
    const cmatrix shared =
        design_shared_pilots(*d_array, paths, d_settings.kind, 1.0, d_settings.pilot_budget);
    return shared * std::sqrt(static_cast<double>(shared.cols()));
}

bool tracker::wants_sounding()
{
    if (d_sounding_requested || d_users.size() == 1)
        return d_sounding_requested || d_users[0].policy->wants_sounding();
    bool any_known = false;
    for (const member& user : d_users) {
        const bool known = user.policy->state() != tracker_state::acquiring;
        if (known ? user.policy->wants_sounding() : user.joined && user.wait == 0)
            return true;
        any_known |= known;
    }
    return !any_known;
}

void tracker::request_sounding()
{
    d_sounding_requested = !d_settings.ofdm; // which has no soundings
    d_plan.reset();
}

cmatrix tracker::issue()
{
    pilots();
    cmatrix plan = std::move(*d_plan);
    d_plan.reset();
    const bool sounding = wants_sounding();
    for (member& user : d_users) {
        user.policy->issued(sounding);
        if (sounding && user.joined)
            user.wait = newcomer_patience;
    }
    d_sounding_requested = false;
    return plan;
}

void tracker::spend(Index symbols)
{
    check_range("symbols", symbols, 0, longest_count);
    ++d_frames;
    for (member& user : d_users) {
        user.policy->spend(symbols);
        user.wait -= user.wait > 0;
    }
    d_plan.reset();
}

estimate tracker::update(const cvector& observations)
{
    check_observations(observations, pilots().cols());
    const cmatrix sent = issue();
    spend(sent.cols());
    return update(observations, sent);
}

estimate tracker::update(const cvector& observations, const cmatrix& pilots, Index user,
                         std::optional<double> noise_variance, std::optional<Index> frame)
{
    check_pilots(d_array->antennas(), pilots);
    check_observations(observations, pilots.cols());
    check_noise_variance(noise_variance);
    member& reporter = d_users[index_of(user)];
    if (noise_variance && !d_settings.noise_variance)
        reporter.policy->assume_noise(*noise_variance);
    estimate out = learn(pilots, observations, reporter);
    if (frame.value_or(d_frames - 1) >= reporter.newest_frame) {
        reporter.newest_frame = frame.value_or(d_frames - 1);
        reporter.newest = out;
    }
    return out;
}

estimate tracker::predict(Index, Index user) const
{
    const member& known = d_users[index_of(user)];
    return known.joined ? known.newest : estimate{cvector::Zero(d_array->antennas()), {}, {}, NAN};
}

forecast tracker::outlook(Index user) const
{
    const estimate newest = predict(0, user);
    return {newest.channel,
            cvector::Ones(1),
            cvector::Zero(1),
            rvector::Zero(1),
            static_cast<double>(d_lead + 1),
            rvector::Constant(4, newest.predicted_error)};
}

Index tracker::newest_report(Index user) const { return d_users[index_of(user)].newest_frame; }

void tracker::plan_ahead(Index frames) { d_lead = check_count("frames", frames); }

estimate tracker::learn(const cmatrix& pilots, const cvector& observations, member& user)
{
    estimate out = !d_settings.ofdm && is_sounding(pilots)
                       ? user.policy->learn_from_sounding(product(pilots, observations))
                       : user.policy->learn(pilots, observations);
    user.joined = true;
    if (d_users.size() > 1)
        user.gains = out.gains;
    d_plan.reset();
    return out;
}

void tracker::leave(Index user)
{
    member& gone = d_users[index_of(user)];
    std::unique_ptr<workflow> fresh = make_workflow(*d_array, d_settings);
    fresh->inherit(*gone.policy);
    gone = {std::move(fresh), {}, {}};
    d_plan.reset();
}

void tracker::hint(const rvector& azimuths, Index user)
{
    check_paths(azimuths);
    d_users[index_of(user)].hints = sines_of(azimuths);
}

bool tracker::has_joined(Index user) const { return d_users[index_of(user)].joined; }

tracker_state tracker::state(Index user) const { return d_users[index_of(user)].policy->state(); }

rvector tracker::azimuths(Index user) const { return d_users[index_of(user)].policy->azimuths(); }

std::size_t tracker::index_of(Index user) const
{
    return static_cast<std::size_t>(check_user(user, d_settings.users));
}

} // namespace gr::optipilot
