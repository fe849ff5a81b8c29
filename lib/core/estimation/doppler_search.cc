// SPDX-License-Identifier: GPL-3.0-or-later
#include "doppler_search.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "core/numeric/fourier.h"

namespace gr::optipilot
{
namespace
{

/// A peak must pass the logarithm of the number of cells, which are the beams times about so
/// many likely Doppler shifts, by this margin. A false path soon dies, so the bar is low.
constexpr double likely_dopplers = 8.0;
constexpr double detection_margin = 2.5;
/// The further margin for an unlikely Doppler shift, where peaks are mostly aliases of known paths.
constexpr double unlikely_margin = 8.0;
/// The share of a direction's energy that counts as noise, if that is more than the noise itself.
/// The rest is allowed for the path that is sought.
constexpr double fading_share = 0.7;
/// A new path's variance, as a share of its power, until it has been fitted.
constexpr double first_variance = 0.3;

/// Where a parabola through three neighbouring amplitudes peaks, in steps from the middle one.
double peak_offset(double below, double middle, double above)
{
    below = std::sqrt(below);
    above = std::sqrt(above);
    const double bend = 2.0 * std::sqrt(middle) - below - above;
    return bend > 0.0 ? std::clamp(0.5 * (above - below) / bend, -0.5, 0.5) : 0.0;
}

/// \param best the statistic to pass, which becomes that of the path
std::optional<steady_path> search_at(const antenna_array& array, angle_spectrum& grid,
                                     const report_window& window, const cmatrix& scores,
                                     double lowest, double highest, double& best)
{
    const Index directions = grid.size(), bins = 2 * report_window::span;
    const rvector times = window.times(), weights = window.weights();
    cmatrix series(window.size(), directions);
    rvector lit = rvector::Zero(directions), noise = lit;
    for (Index k = 0; k < window.size(); ++k) {
        series.row(k) = weights[k] * grid.amplitudes(scores.col(k));
        lit += weights[k] * window[k].lit;
        noise += square(weights[k]) / window[k].precision * window[k].lit;
    }
    // A path that fades fills all Doppler shifts of its direction.
    noise = noise.cwiseMax(fading_share * series.colwise().squaredNorm().transpose());
    noise.array() += 1e-3 * noise.mean();

    const auto doppler_of = [&](double bin) {
        return std::remainder(2.0 * pi * bin / static_cast<double>(bins), 2.0 * pi);
    };
    const rvector margins = rvector::NullaryExpr(bins, [&](Index bin) {
        const double doppler = doppler_of(static_cast<double>(bin));
        return doppler < lowest || doppler > highest ? unlikely_margin : 0.0;
    });
    const fourier_transform fourier(bins);
    cvector padded = cvector::Zero(bins), spectrum(bins);
    rvector powers(bins);
    const auto transform = [&](Index d, double scale) -> rvector& {
        for (Index k = 0; k < window.size(); ++k)
            padded[static_cast<Index>(times[k]) + bins - 1] = series(k, d);
        fourier.forward(padded, spectrum);
        powers = scale * spectrum.cwiseAbs2();
        return powers;
    };
    Index peak = -1, bin = 0;
    for (Index d = 0; d < directions; ++d) {
        if (!grid.exists(d) ||
            square(series.col(d).cwiseAbs2().cwiseSqrt().sum()) < best * noise[d])
            continue; // even if all were in phase
        rvector& statistics = transform(d, 1.0 / noise[d]) -= margins;
        if (statistics.maxCoeff() > best) {
            best = statistics.maxCoeff(&bin);
            peak = d;
        }
    }
    if (peak < 0)
        return std::nullopt;

    const auto at = [&](Index d, Index up) {
        return transform(d, 1.0 / (lit[d] + 1e-3 * lit.mean()))[(bin + up + bins) % bins];
    };
    const double top = at(peak, 0);
    const double doppler = doppler_of(double(bin) + peak_offset(at(peak, -1), top, at(peak, 1)));
    wave_vector wave = grid.at(peak);
    for (Index axis = 0; axis < array.axes(); ++axis)
        wave[axis] += grid.pitch()[axis] * peak_offset(at(grid.neighbour(peak, axis, -1), 0), top,
                                                       at(grid.neighbour(peak, axis, 1), 0));
    complex sum = 0.0;
    for (Index k = 0; k < window.size(); ++k)
        sum += series(k, peak) * std::polar(1.0, -doppler * times[k]);
    steady_path found{sum * std::conj(grid.to_centre(peak)) / lit[peak], wave, doppler};
    found.variance.gain = first_variance * found.power();
    return found;
}

} // namespace

std::optional<steady_path> search_doppler(const antenna_array& array, angle_spectrum& grid,
                                          const report_window& window, const cvector& residuals,
                                          double lowest, double highest, const rvector& delays)
{
    double best = std::log(likely_dopplers * static_cast<double>(grid.cells() * delays.size())) +
                  detection_margin;
    std::optional<steady_path> path;
    for (const double delay : delays) {
        const cmatrix scores = window.back_project(residuals, delay);
        if (const auto found = search_at(array, grid, window, scores, lowest, highest, best))
            (path = found)->delay = delay;
    }
    return path;
}

} // namespace gr::optipilot
