// SPDX-License-Identifier: GPL-3.0-or-later
#include "outlier_guard.h"

#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// A report of T symbols is an outlier if its surprise exceeds ratio + margin/T. Chance does that
/// about once in a million reports.
constexpr double surprise_ratio = 2.5;
constexpr double surprise_margin = 15.0;
/// Nats by which interference must explain an outlier better than a jump of the gains: it is rarer.
constexpr double interference_odds = 3.0;
/// The odds turn round if the report misses so many times the energy that a channel could lose.
constexpr double implausible_rise = 10.0;
/// A jump is never taken to be zero.
constexpr double least_jump = 1e-70;

} // namespace

outlier_guard::verdict outlier_guard::fit(channel_memory& memory, const report& seen,
                                          const prediction& known, double missed,
                                          double noise_variance, double allowance)
{
    const auto fit_with = [&](double noise, double jump) {
        return std::make_unique<report_fit>(d_array, d_band, memory.grid(), seen,
                                            memory.prior_from(known, noise, jump));
    };
    const auto symbols = static_cast<double>(seen.pilots.cols());
    std::unique_ptr<report_fit> plain = fit_with(noise_variance, 0.0);
    if (plain->surprise() < allowance * (surprise_ratio + surprise_margin / symbols)) {
        d_outliers = 0;
        return {plain->misfit(), false, 0.0, std::move(plain)};
    }

    const double jump = missed / energy_of(seen.pilots) + least_jump;
    std::unique_ptr<report_fit> jumped = fit_with(noise_variance, jump);
    if (d_outliers++ == 0 && !d_band) { // whose noise is measured in each report anyway
        std::unique_ptr<report_fit> hit = fit_with(std::max(missed / symbols, noise_variance), 0.0);
        const double usual = energy_of(adjoint_product(seen.pilots, known.channel())) +
                             energy_of(seen.pilots) * memory.energy() / double(seen.pilots.rows());
        const double odds =
            missed > implausible_rise * usual ? -interference_odds : interference_odds;
        if (hit->loss() + odds <= jumped->loss())
            return {hit->misfit(), false, std::min(missed / symbols, memory.energy()),
                    std::move(hit)};
    }
    // What the known paths cannot explain counts as noise, or it would drive them apart.
    const double misfit = jumped->misfit();
    const bool fits = d_band || misfit < worst_misfit;
    return {misfit, true, 0.0, fits ? std::move(jumped) : fit_with(misfit * noise_variance, jump)};
}

} // namespace gr::optipilot
