// SPDX-License-Identifier: GPL-3.0-or-later
// Each singular vector of the snapshots that stands out of the noise is a sum of the paths'
// responses, just like a channel. One user's coherent paths give one such vector, and paths that
// fade apart give several. Fitting paths to each covers both, where MUSIC needs the second.
#include "uplink.h"

#include "acquisition.h"
#include "core/model/manifold.h"
#include "core/model/spectrum.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <gnuradio/optipilot/core/estimation.h>

#include <algorithm>
#include <vector>

namespace gr::optipilot
{
namespace
{

struct signal_space {
    cmatrix modes;         // left singular vectors times their singular values, strongest first
    double noise_variance; // of one sample
};

/// A level, in noise variances, that the largest squared singular value of noise rarely passes:
/// the edge of the Marchenko-Pastur law, plus three Tracy-Widom widths.
double noise_edge(double rows, double columns)
{
    const double a = std::sqrt(rows), b = std::sqrt(columns);
    return (a + b) * (a + b + 3.0 * std::cbrt(1.0 / a + 1.0 / b));
}

signal_space find_signal_space(const cmatrix& snapshots)
{
    const bool tall = snapshots.rows() > snapshots.cols();
    const cmatrix thin = tall ? snapshots : cmatrix(snapshots.adjoint());
    const eigendecomposition solver(adjoint_product(thin, thin));
    const rvector energies = solver.values.reverse();
    const double rounding = 1e-12 * energies.sum() / static_cast<double>(thin.size());

    // From the weakest up, so that modes of equal strength do not pass for each other's noise.
    Index rank = thin.cols() / 2;
    double noise = 0.0;
    for (; rank > 0; --rank) {
        const auto rows = double(thin.rows() - rank), columns = double(thin.cols() - rank);
        noise = std::max(energies.tail(thin.cols() - rank).sum() / (rows * columns), rounding);
        const double margin = 1.0 + 4.0 / std::sqrt(rows * columns); // 4σ of that measured noise
        if (energies[rank - 1] > margin * noise * noise_edge(rows + 1.0, columns + 1.0))
            break;
    }
    cmatrix modes = solver.vectors.rightCols(rank).rowwise().reverse();
    for (Index k = 0; k < rank && !tall; ++k)
        modes.col(k) *= std::sqrt(energies[k]);
    return {tall && rank > 0 ? product(snapshots, modes) : modes, noise};
}

/// The noise variance in each entry of a mode. It grows as the mode sinks towards the noise edge.
double noise_in_mode(double energy, double noise, double antennas, double snapshots)
{
    const double signal =
        std::max(energy - (antennas + snapshots) * noise, std::sqrt(antennas * snapshots) * noise);
    return noise * (energy / signal) * (1.0 + snapshots * noise / signal);
}

/// The strongest beam's direction, if it stands out. Knowing the array's response, this still finds
/// a path that is too faint to lift a singular value out of the noise.
path_angles faint_path(const antenna_array& array, const cmatrix& snapshots)
{
    angle_spectrum spectrum(array);
    const Index bins = spectrum.size();
    rvector power = rvector::Zero(bins);
    for (Index t = 0; t < snapshots.cols(); ++t)
        power += spectrum.power(snapshots.col(t));
    const Index peak = spectrum.peak(power);
    // A beam's noise is Gamma distributed, and passes this less than one time in a million.
    const auto count = static_cast<double>(snapshots.cols());
    if (power[peak] <= power.mean() * (1.0 + 5.0 / std::sqrt(count) + 8.0 / count))
        return {};
    wave_vector wave = spectrum.at(peak);
    for (Index axis = 0; axis < array.axes(); ++axis) {
        const double below = power[spectrum.neighbour(peak, axis, -1)],
                     above = power[spectrum.neighbour(peak, axis, 1)];
        if (const double bend = 2.0 * power[peak] - below - above; bend > 0.0)
            wave[axis] += 0.5 * (above - below) / bend * spectrum.pitch()[axis];
    }
    return angles_of(array, row_of(wave, array.axes()));
}

struct path {
    wave_vector wave;
    double power; // over all modes
};

/// Joins a mode's paths to those of earlier modes, or adds them.
void merge(const antenna_array& array, const estimate& mode, std::vector<path>& paths)
{
    const std::size_t known = paths.size();
    const rvector powers = path_powers(mode.gains, mode.azimuths.size());
    for (Index l = 0; l < powers.size(); ++l) {
        const wave_vector wave = direction_at(mode.cosines, l, array.axes());
        const double power = powers[l];
        path* same = nullptr;
        double nearest = 0.5; // beamwidths
        for (std::size_t k = 0; k < known; ++k) {
            const double distance = cells_between(array, wave, paths[k].wave);
            if (distance < nearest) {
                nearest = distance;
                same = &paths[k];
            }
        }
        if (same) {
            // Each mode's error is independent, with a variance that falls as the path's power.
            same->power += power;
            const wave_vector step = power / same->power * offset_between(array, wave, same->wave);
            same->wave = visible(array, same->wave + step);
        } else {
            paths.push_back({wave, power});
        }
    }
}

/// What the chains' errors add to each entry of a mode. They scatter its energy evenly over all
/// directions, so they are measured by what its paths leave.
double scatter_in_mode(const antenna_array& array, const cvector& mode, double noise,
                       Index most_paths)
{
    constexpr double most_share = 0.04; // errors of 10° and 1 dB rms; more is taken for paths
    const estimate clear = find_paths(array, mode, noise, most_paths, true);
    const double freedom = std::max(
        double(mode.size() - clear.gains.size()) - 0.5 * double(clear.azimuths.size()), 1.0);
    return std::min((mode - clear.channel).squaredNorm() / freedom,
                    most_share * mode.squaredNorm() / double(mode.size()));
}

path_angles directions_in(const antenna_array& array, const signal_space& space, Index snapshots,
                          Index max_paths, double dynamic_range)
{
    std::vector<path> paths;
    for (Index k = 0; k < space.modes.cols(); ++k) {
        const double energy = space.modes.col(k).squaredNorm();
        if (!paths.empty() && energy * dynamic_range < paths.front().power)
            break;
        // A false path costs pilots in every frame, so ask for more than acquisition does.
        constexpr double noise_margin = 1.5;
        // Paths beyond max_paths are fitted too: left in the residual, they would bias the rest.
        const Index most = std::max<Index>(max_paths, 16);
        const double noise = noise_in_mode(energy, space.noise_variance, double(array.antennas()),
                                           double(snapshots));
        const double floor =
            std::max(noise, scatter_in_mode(array, space.modes.col(k), noise_margin * noise, most));
        merge(array, acquire_paths(array, space.modes.col(k), noise_margin * floor, most), paths);
    }
    std::stable_sort(paths.begin(), paths.end(),
                     [](const path& a, const path& b) { return a.power > b.power; });
    rmatrix cosines(max_paths, array.axes());
    Index kept = 0;
    for (const path& each : paths)
        if (kept < max_paths && each.power * dynamic_range >= paths.front().power)
            cosines.row(kept++) = row_of(each.wave, array.axes());
    return angles_of(array, cosines.topRows(kept));
}

/// Whether the snapshots' mean is a few plane waves, as from a user who sends a bare carrier. The
/// chains' own offsets come from no direction.
bool has_directions(const antenna_array& array, const cvector& mean)
{
    constexpr double most_left = 0.1;
    const Index few = std::max<Index>(array.per_polarization() / 4, 1);
    return (mean - find_paths(array, mean, std::nullopt, few, false).channel).squaredNorm() <
           most_left * mean.squaredNorm();
}

} // namespace

path_angles find_directions(const antenna_array& array, const cmatrix& snapshots, Index max_paths,
                            double dynamic_range)
{
    check_finite("snapshots", snapshots);
    const cvector mean = snapshots.rowwise().mean();
    const Index count = snapshots.cols();
    // A Householder reflection turns the mean into the first snapshot, and leaves the noise white.
    const cmatrix varying =
        snapshots.rightCols(count - 1).colwise() -
        (std::sqrt(double(count)) * mean - snapshots.col(0)) / (std::sqrt(double(count)) - 1.0);
    signal_space space = find_signal_space(varying);
    if (space.modes.cols() > 0)
        return directions_in(array, space, count - 1, max_paths, dynamic_range);
    // A mean that is no larger than noise makes it is one more snapshot.
    const bool stands_out =
        square(double(count)) * mean.squaredNorm() > 2.0 * snapshots.squaredNorm();
    if (stands_out && !has_directions(array, mean))
        return faint_path(array, varying);
    space = find_signal_space(snapshots);
    return space.modes.cols() > 0 ? directions_in(array, space, count, max_paths, dynamic_range)
                                  : faint_path(array, snapshots);
}

} // namespace gr::optipilot
