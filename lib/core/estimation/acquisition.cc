// SPDX-License-Identifier: GPL-3.0-or-later
// Greedy pursuit: add the residual's strongest direction, refit all paths, and stop at the noise.
#include <gnuradio/optipilot/core/estimation.h>

#include "core/model/manifold.h"
#include "core/model/spectrum.h"
#include "core/numeric/checks.h"
#include "path_fit.h"

#include <algorithm>
#include <numeric>
#include <vector>

namespace gr::optipilot
{
namespace
{

/// Noise power from a residual's spectrum: the median ignores paths that are still in it.
double noise_floor(rvector power, Index antennas, Index paths)
{
    double* middle = power.data() + power.size() / 2;
    std::nth_element(power.data(), middle, power.data() + power.size());
    const double left = 1.0 - 1.5 * static_cast<double>(paths) / static_cast<double>(antennas);
    return *middle / std::log(2.0) / std::max(left, 0.1);
}

void sort_by_strength(estimate& paths)
{
    std::vector<Index> order(static_cast<std::size_t>(paths.gains.size()));
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
        return std::norm(paths.gains[a]) > std::norm(paths.gains[b]);
    });
    paths.gains = paths.gains(order).eval();
    paths.azimuths = paths.azimuths(order).eval();
}

} // namespace

estimate acquire_paths(const antenna_array& array, const cvector& channel,
                       std::optional<double> noise_variance, Index max_paths)
{
    if (channel.size() != array.antennas())
        refuse("channel has ", channel.size(), " entries; expected one for each of the ",
               array.antennas(), " antennas");
    check_finite("channel", channel);
    check_noise_variance(noise_variance);
    check_range("max_paths", max_paths, 1, path_limit);
    // A path takes three of the 2N real numbers.
    max_paths = std::clamp<Index>(2 * array.antennas() / 3, 1, max_paths);

    angle_spectrum spectrum(array);
    const double threshold = detection_threshold(array.antennas());
    const double rounding = 1e-13 * channel.squaredNorm(); // of complex64 samples
    std::optional<path_fit> fit;
    rvector sines;
    cvector residual = channel;
    while (sines.size() < max_paths) {
        const rvector power = spectrum.power(residual);
        const Index peak = spectrum.peak(power);
        const double noise =
            noise_variance ? *noise_variance : noise_floor(power, array.antennas(), sines.size());
        if (fit && power[peak] <= threshold * std::max(noise, rounding))
            break;
        sines.conservativeResize(sines.size() + 1);
        sines[sines.size() - 1] = spectrum.sine(peak);
        // No gain is likely to dwarf the whole channel. Saying so keeps two paths from closing
        // in on each other with huge, opposite gains.
        const double weight = std::max(noise / (channel.squaredNorm() + 1e-300), 1e-12);
        fit.emplace(array, nullptr, channel,
                    path_prior{sines, array.beamwidth(),
                               rvector::Constant(sines.size(), std::min(weight, 1e-2))});
        fit->search_by_newton();
        sines = fit->sines();
        residual = fit->residual();
    }
    estimate out = fit->result(noise_variance);
    sort_by_strength(out);
    return out;
}

} // namespace gr::optipilot
