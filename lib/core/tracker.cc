// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/tracker.h>

#include "algebra.h"
#include "checks.h"
#include "manifold.h"
#include "workflow.h"

#include <limits>
#include <utility>

namespace gr::optipilot
{
namespace
{

constexpr Index longest_count = 1'000'000'000;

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

tracker::tracker(const ula& array, const tracker_settings& settings) : d_array(array)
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
    if (!d_workflow || !d_workflow->adapt_to(settings))
        d_workflow = settings.ofdm           ? make_wideband_workflow(d_array, settings)
                     : runs_itself(settings) ? make_adaptive_workflow(d_array, settings)
                                             : make_periodic_workflow(d_array, settings);
    d_settings = settings;
    d_plan.reset();
}

const cmatrix& tracker::pilots()
{
    if (!d_plan) {
        // Not earlier: a hint must not change pilots that the caller has seen.
        if (d_hints.size() > 0 && state() != tracker_state::acquiring)
            d_workflow->hint(std::exchange(d_hints, {}));
        d_plan = wants_sounding() ? dft_beams(d_array.antennas()) : d_workflow->short_pilots();
    }
    return *d_plan;
}

bool tracker::wants_sounding() { return d_sounding_requested || d_workflow->wants_sounding(); }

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
    d_workflow->issued(wants_sounding());
    d_sounding_requested = false;
    return plan;
}

void tracker::spend(Index symbols)
{
    d_workflow->spend(check_range("symbols", symbols, 0, longest_count));
    d_plan.reset();
}

estimate tracker::update(const cvector& observations)
{
    check_observations(observations, pilots().cols());
    const cmatrix sent = issue();
    spend(sent.cols());
    return learn(sent, observations);
}

estimate tracker::update(const cvector& observations, const cmatrix& pilots)
{
    check_pilots(d_array, pilots);
    check_observations(observations, pilots.cols());
    return learn(pilots, observations);
}

estimate tracker::learn(const cmatrix& pilots, const cvector& observations)
{
    estimate out = !d_settings.ofdm && is_sounding(pilots)
                       ? d_workflow->learn_from_sounding(product(pilots, observations))
                       : d_workflow->learn(pilots, observations);
    d_plan.reset();
    return out;
}

void tracker::hint(const rvector& azimuths)
{
    check_paths(azimuths);
    d_hints = sines_of(azimuths);
}

tracker_state tracker::state() const { return d_workflow->state(); }

rvector tracker::azimuths() const { return d_workflow->azimuths(); }

} // namespace gr::optipilot
