// SPDX-License-Identifier: GPL-3.0-or-later
#include "steady_paths.h"

#include "core/estimation/doppler_search.h"
#include "core/model/manifold.h"
#include "core/model/paths.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// A fit's cost grows as the cube of this, and further paths add little.
constexpr std::size_t most_paths = 32;

/// Reports from one fit to the next, once the window is half full: while the paths are or may soon
/// be in use, and otherwise. Between fits they are only extrapolated.
constexpr Index refit_interval = 2, idle_refit_interval = 6;
/// Reports from one search to the next: after one that found a path, and after one that did not.
constexpr Index eager_search_interval = 2, search_interval = 8;
/// Over a band, the most delays that one search tries, at two to a resolution cell.
constexpr Index searched_delays = 32;
/// Radians a frame by which a new path's Doppler shift is likely to lie outside the known ones.
constexpr double doppler_margin = 0.15;
/// |gain|² over its variance, from which a path's Doppler shift counts as known.
constexpr double certain_significance = 30.0;

/// The paths come into use when they miss less than these shares of what they foresee and of what
/// the rival misses, plus a slack in noise energies. They go out of use above the second set, and
/// are fitted less often above the third.
struct trust_limits {
    double of_foreseen, of_rival, slack;

    bool hold(double missed, double foreseen, double rival) const
    {
        return missed < std::min(of_foreseen * foreseen, of_rival * std::max(rival, 0.0)) + slack;
    }
};
constexpr trust_limits to_use{0.12, 0.6, 0.3}, to_keep{0.4, 2.0, 2.0}, to_hope{0.6, 3.0, 0.7};
/// A report's share in the record, and the most that it can add, in units of what was foreseen.
constexpr double record_rate = 0.1, most_missed = 3.0;

/// The channel has changed when the recent misses, at the first rate a report, exceed the usual
/// ones, at the second, by this ratio and so many standard deviations.
constexpr double recent_rate = 0.25, usual_rate = 0.03, change_ratio = 1.2, change_sigmas = 3.0;
/// What is left of the old reports' weight: after each such report, and after a jump.
constexpr double change_discount = 0.7, jump_discount = 0.05;

/// A path's bias goes with this power of its own power: weak paths are the less steady.
constexpr double bias_exponent = 0.6;
/// By which share of itself the bias grows with each frame ahead.
constexpr double bias_growth = 0.1;
/// How much it may change in a report: as a share of itself, and of what one report can resolve.
constexpr double bias_change = 0.15, bias_onset = 0.02;

/// Paths too weak to have been found hold the resolution times a constant and a share of their
/// number squared: the more there are, the more crowd just below it. It is at most the third share
/// of their energy: a window that has just been discounted resolves nothing.
constexpr double hidden_by_resolution = 0.9, hidden_by_number = 0.075;
constexpr double most_hidden = 0.05;

/// Paths that hold this share of the window's energy can tell each report's common phase.
constexpr double phase_reference_share = 0.5;

} // namespace

steady_paths::steady_paths(const antenna_array& array, const band* ofdm)
    : d_array(array), d_band(ofdm), d_grid(array, clutter_profile::oversampling)
{
}

const std::vector<steady_path>& steady_paths::in_use() const
{
    static const std::vector<steady_path> none;
    return d_in_use ? d_paths : none;
}

double steady_paths::hidden_energy(double energy) const
{
    const auto count = static_cast<double>(d_paths.size());
    return std::min(d_step.resolution * (hidden_by_resolution + hidden_by_number * square(count)),
                    most_hidden * energy);
}

double steady_paths::bias_share(const steady_path& path) const
{
    const double strongest = d_paths.front().power() + 1e-300;
    return strongest * std::pow(path.power() / strongest, bias_exponent);
}

steady_paths::moments steady_paths::predict(const steady_path& path, double ahead) const
{
    const double reach = square(ahead - d_step.centre), power = path.power();
    // What cancels between neighbours at the window's centre does so only in part beyond its end.
    const double own = std::sqrt(path.variance.own_share);
    const double variance = own * (path.variance.gain + reach * path.variance.rate);
    const double bias = d_bias.mean * bias_share(path) * (1.0 + bias_growth * std::abs(ahead));
    return {path.gain_at(ahead) * (power / (power + variance + 1e-300)),
            path.wave + std::min<double>(ahead, report_window::span) * path.speed,
            std::min(variance, power), own * (path.variance.wave + reach * path.variance.speed),
            std::min(bias, std::max(power - variance, 0.0))};
}

void steady_paths::restart(const estimate& found)
{
    d_window = {};
    d_paths.clear();
    for (Index l = 0; l < found.gains.size(); ++l) {
        d_paths.push_back({found.gains[l], direction_at(found.cosines, l, d_array.axes())});
        d_paths.back().delay = d_band ? found.delays[l] * d_band->sample_rate() : 0.0;
    }
    d_step = {};
    d_record = {};
    d_bias = {};
    d_in_use = false;
    d_search_wait = d_refit_wait = 0;
}

void steady_paths::move_to(Index frame)
{
    const auto frames = static_cast<double>(frame - d_window.now());
    d_window.move_to(frame);
    for (steady_path& path : d_paths)
        path.advance(frames);
    d_step.centre -= frames;
}

void steady_paths::discount()
{
    d_window.discount(jump_discount);
    d_refit_wait = 0;
}

void steady_paths::observe_bias(const cvector& scores, const rvector& sensitivities)
{
    double excess = 0.0, information = 1e-300;
    for (const steady_path& path : in_use()) {
        const Index bin = d_grid.nearest_bin(path.wave);
        excess += bias_share(path) * (std::norm(scores[bin]) - sensitivities[bin]);
        information += square(bias_share(path) * sensitivities[bin]);
    }
    if (!d_in_use)
        return;
    d_bias.variance = std::min(d_bias.variance + square(bias_change * d_bias.mean) +
                                   square(bias_onset) / information,
                               1.0);
    d_bias.observe(excess, std::sqrt(information));
    d_bias.mean = std::min(d_bias.mean, 1.0);
}

bool steady_paths::observe(const report& seen, complex turn, double noise_variance, double rival,
                           bool moves)
{
    const bool was_in_use = d_in_use;
    if (d_window.size() > 1)
        judge(seen, noise_variance, rival);
    else
        d_in_use = false; // after a silence as long as the window
    keep(seen, turn, noise_variance);
    if (d_window.size() > 0 && d_refit_wait <= 0)
        refit(moves);
    return d_in_use != was_in_use;
}

void steady_paths::keep(const report& seen, complex turn, double noise_variance)
{
    d_window.add(seen, turn, noise_variance, d_grid, d_band);
    --d_search_wait;
    d_refit_wait -= d_window.size() > 0;
}

void steady_paths::nudge(const cmatrix& pilots, const cvector& residual, double noise_variance)
{
    const auto count = static_cast<Index>(d_paths.size());
    const cmatrix seen =
        adjoint_product(pilots, steering_at(d_array, cosines_at(d_paths, d_array.axes(), 0.0)));
    // A Kalman step that leaves out the correlations between the gains, and so is a short one.
    rvector variances(count);
    double innovation = noise_variance;
    for (Index l = 0; l < count; ++l) {
        const auto& known = d_paths[l].variance;
        variances[l] = known.own_share * (known.gain + square(d_step.centre) * known.rate);
        innovation += variances[l] * energy_of(seen.col(l));
    }
    for (Index l = 0; l < count && std::isfinite(innovation); ++l)
        d_paths[l].gain += variances[l] / innovation * seen.col(l).dot(residual);
}

bool steady_paths::is_usual(double missed, Index symbols, double noise_variance) const
{
    const auto count = static_cast<double>(symbols);
    return missed < std::max(d_record.usual, 1.0) * noise_variance *
                        (count + change_sigmas * std::sqrt(count));
}

cmatrix steady_paths::foresee(const report& seen) const
{
    const auto ahead = static_cast<double>(seen.frame - d_window.now());
    const auto count = static_cast<Index>(d_paths.size());
    rmatrix cosines(count, d_array.axes());
    rvector delays(count);
    cmatrix gains(count, 2);
    for (Index l = 0; l < count; ++l) {
        const moments known = predict(d_paths[l], ahead);
        cosines.row(l) = row_of(known.wave, cosines.cols());
        delays[l] = d_paths[l].delay;
        // The common phase follows the strongest path, which is so foreseen in any channel.
        gains.row(l) << known.gain, l > 0 ? known.gain : 0.0;
    }
    const cmatrix steering = steering_at(d_array, cosines);
    if (!d_band)
        return adjoint_product(seen.pilots, product(steering, gains));
    const cmatrix turns = delay_turns(pilot_phase_rates(*d_band, seen.pilots.cols()), delays);
    return product(adjoint_product(seen.pilots, steering).cwiseProduct(turns), gains);
}

void steady_paths::judge(const report& seen, double noise_variance, double rival)
{
    const cmatrix expected = foresee(seen);
    const auto symbols = static_cast<double>(expected.rows()), reports = double(d_window.size());
    const double noise = noise_variance * symbols;
    const double missed = distance_in_phase(seen.observations, expected.col(0)) / noise;

    record& r = d_record;
    const double rate = std::max(record_rate, 2.0 / reports);
    r.foreseen += rate * (energy_of(expected.col(1)) / noise - r.foreseen);
    const double most = most_missed * (r.foreseen + 1.0);
    r.missed += rate * (std::min(missed - 1.0, most) - r.missed);
    if (!d_in_use)
        r.rival += rate * (std::min(rival / noise - 1.0, most) - r.rival);
    d_in_use = !d_paths.empty() && d_window.size() > 3 &&
               (d_in_use ? to_keep : to_use).hold(r.missed, r.foreseen, r.rival);

    r.usual += std::max(usual_rate, 1.0 / (reports - 1.0)) * (missed - r.usual);
    r.recent += recent_rate * (std::min(missed / std::max(r.usual, 1.0), 4.0) - r.recent);
    if (r.recent > change_ratio + change_sigmas * std::sqrt(0.5 * recent_rate / symbols)) {
        d_window.discount(change_discount);
        d_refit_wait *= !d_in_use;
    }
}

void steady_paths::refit(bool moves)
{
    d_step = step_along(d_array, d_grid, d_window, d_paths,
                        d_step.explained > phase_reference_share, moves);
    std::stable_sort(d_paths.begin(), d_paths.end(),
                     [](const auto& a, const auto& b) { return a.power() > b.power(); });
    if (d_paths.size() > most_paths)
        d_paths.resize(most_paths, d_paths.front());
    for (steady_path& path : d_paths)
        path.wave = confined(d_array, path.wave);
    if (d_step.residuals.size() > 0)
        search();
    if (d_step.explained > phase_reference_share && !d_paths.empty()) {
        // Doppler shifts count from the strongest path's. The next fit turns the reports to match.
        const double common = d_paths.front().doppler;
        for (steady_path& path : d_paths)
            path.doppler = std::remainder(path.doppler - common, 2.0 * pi);
        if (d_step.residuals.size() > 0)
            d_window.adapt(d_step.residuals);
    }
    d_refit_wait = 2.0 * double(d_window.size()) < d_window.length() ? 1
                   : to_hope.hold(d_record.missed, d_record.foreseen, d_record.rival)
                       ? refit_interval
                       : idle_refit_interval;
}

/// Every other search stays near the strongest path. The rest sweep the cyclic prefix.
rvector steady_paths::next_delays()
{
    if (!d_band)
        return rvector::Zero(1);
    const double prefix = static_cast<double>(d_band->cyclic_prefix());
    const double step = 0.5 * double(d_band->subcarriers()) / double(d_band->occupied());
    const double strongest = d_paths.empty() ? prefix / 3.0 : d_paths.front().delay;
    const Index count = std::min(searched_delays, Index(prefix / step) + 4);
    const double span = step * double(count);
    const auto sweeps = static_cast<Index>(std::ceil(4.0 / 3.0 * prefix / span));
    const Index turn = d_searches++;
    const double first =
        turn % 2 == 0 ? -2.0 * step : double(turn / 2 % sweeps) * span - prefix / 3.0;
    return rvector::LinSpaced(count, 0.0, span - step).array() + (strongest + first);
}

void steady_paths::search()
{
    if (d_search_wait > 0 || d_paths.size() >= most_paths || d_window.size() < 2)
        return;
    double lowest = 0.0, highest = 0.0;
    for (const steady_path& path : d_paths) {
        if (path.power() > certain_significance * path.variance.gain) {
            lowest = std::min(lowest, path.doppler);
            highest = std::max(highest, path.doppler);
        }
    }
    const std::optional<steady_path> found =
        search_doppler(d_array, d_grid, d_window, d_step.residuals, lowest - doppler_margin,
                       highest + doppler_margin, next_delays());
    d_search_wait = found ? eager_search_interval : search_interval;
    if (found)
        d_paths.push_back(*found);
}

} // namespace gr::optipilot
