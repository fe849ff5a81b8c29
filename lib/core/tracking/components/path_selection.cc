// SPDX-License-Identifier: GPL-3.0-or-later
// Which paths a path_filter holds: their births, their significance and their ends.
#include "path_filter.h"

#include "core/model/manifold.h"
#include "core/numeric/checks.h"

#include <Eigen/Cholesky>
#include <numeric>

namespace gr::optipilot
{
namespace
{

/// The bandwidth of a place that nothing else tells of: 1 m/s at 1 m, with frames of 1 ms. A faint
/// path has stayed in its cell, and noise would carry it off if it were taken to be as fast.
constexpr double first_place_bandwidth = 1e-3, faint_place_bandwidth = 1.5e-4;
/// |ĝ|² over its variance: at birth, the most that one report counts, and the least that keeps a
/// path. Noise alone gives just under 1.
constexpr double first_significance = 6.0;
constexpr double most_significance = 20.0;
constexpr double least_significance = 0.75;
/// Each report's share in that is the gain's bandwidth, within these limits.
constexpr double least_significance_rate = 0.05;
constexpr double most_significance_rate = 0.15;
/// Radians a frame, at which 41% and 97% of a gain carry over to the next frame.
constexpr double memoryless_bandwidth = 2.0;
constexpr double steady_bandwidth = 0.25;

} // namespace

Index path_filter::least_significant() const
{
    const auto is_less = [](const path& a, const path& b) {
        return a.significance < b.significance;
    };
    return std::min_element(d_paths.begin(), d_paths.end(), is_less) - d_paths.begin();
}

bool path_filter::path::is_significant() const { return significance > least_significance; }

/// One look at noise alone passes this once in 400 times.
bool path_filter::path::stands_out() const
{
    return gain.squared_value() >= first_significance * gain.variance();
}

void path_filter::follow()
{
    for (Index l = 0; l < size(); ++l) {
        path& each = d_paths[l];
        each.gain.follow(d_polarizations > 1
                             ? complex_form(d_covariance.block<2, 2>(width() * l, width() * l + 4))
                             : 0.0);
        each.history.record(each.gain);
        // A place that hardly moves would otherwise widen to follow the beats of its neighbours.
        for (Index axis = 0; axis < axes(); ++axis)
            each.offsets[axis].limit_bandwidth(first_place_bandwidth +
                                               std::abs(each.offsets[axis].now().mean[1]) /
                                                   std::sqrt(extent(axis)));
        const double ratio = each.gain.squared_value() / (each.gain.variance() + 1e-300);
        each.significance +=
            std::clamp(each.gain.bandwidth(), least_significance_rate, most_significance_rate) *
            (std::min(ratio, most_significance) - each.significance);
    }
    if (size() == 0)
        return;
    const Index reference = strongest();
    const double common = d_paths[reference].gain.doppler_rate();
    Index steadiest = reference;
    for (Index l = 0; l < size(); ++l) {
        d_paths[l].gain.subtract_rate(common);
        if (d_paths[l].gain.bandwidth() < d_paths[steadiest].gain.bandwidth() &&
            d_paths[l].significance > first_significance)
            steadiest = l;
    }
    // Where gains have no memory, the one that the reports are turned to seems to have. That must
    // be the strongest.
    const double widest = d_paths[reference].gain.bandwidth(),
                 narrowest = d_paths[steadiest].gain.bandwidth();
    if (widest > memoryless_bandwidth && narrowest < steady_bandwidth) {
        restart(steadiest, widest);
        restart(reference, steady_bandwidth);
    }
}

void path_filter::forget_powers()
{
    for (path& each : d_paths) {
        if (!each.stands_out())
            each.significance = 0.0;
        each.gain.forget_power();
    }
}

void path_filter::restart(Index l, double bandwidth)
{
    fading_gain& gain = d_paths[l].gain;
    gain = {gain.value(), gain.variance(), bandwidth};
    isolate_gains(l);
}

void path_filter::isolate_gains(Index l)
{
    d_covariance.middleRows(width() * l, gain_width()).setZero();
    d_covariance.middleCols(width() * l, gain_width()).setZero();
    for (Index p = 0, at = width() * l; p < d_polarizations; ++p, at += 4)
        d_covariance.block<4, 4>(at, at) = 0.5 * real_form(d_paths[l].gain[p].now().covariance);
}

rvector path_filter::overlaps_with(const rvector& place) const
{
    const rmatrix apart =
        (places().rowwise() - place.transpose()) * d_cells.cwiseInverse().asDiagonal();
    return (-loss_in_cell * apart.rowwise().squaredNorm()).array().exp();
}

void path_filter::add(const new_path& born)
{
    // All paths change by one user's motion, so a new one is likely to be as fast as the others.
    const auto among_others = [&](double own, auto bandwidth_of) {
        double logarithm = std::log(own);
        for (const path& each : d_paths)
            logarithm += std::log(bandwidth_of(each));
        return std::exp(logarithm / double(size() + 1));
    };
    const double usual =
        among_others(born.bandwidth, [](const path& each) { return each.gain.bandwidth(); });
    path added{{born.gain, born.variance,
                born.gain.isZero(0.0) ? std::max(born.bandwidth, usual) : born.bandwidth,
                born.doppler},
               {},
               {},
               first_significance};
    const rvector near = overlaps_with(born.place);
    const Index first = width() * size();
    d_covariance.conservativeResizeLike(rmatrix::Zero(first + width(), first + width()));
    for (Index axis = 0, at = first + gain_width(); axis < axes(); ++axis, at += 2) {
        const double bandwidth =
            among_others(born.is_faint ? faint_place_bandwidth : first_place_bandwidth,
                         [&](const path& each) { return each.offsets[axis].bandwidth(); });
        added.origin[axis] = born.place[axis];
        added.offsets[axis] = {0.0, born.place_variances[axis], extent(axis), bandwidth};
        // It may move as fast as they do, and is likely to move with a neighbour in its beam.
        coordinate::moments start = added.offsets[axis].now();
        for (Index l = 0; l < size(); ++l) {
            const double rate = d_paths[l].offsets[axis].now().mean[1];
            start.mean[1] += near[l] * rate / std::max(near.sum(), 1.0);
            start.covariance(1, 1) += square(rate) / double(size());
        }

        added.offsets[axis].assign(start);
        d_covariance.block<2, 2>(at, at) = added.offsets[axis].now().covariance;
    }
    d_paths.push_back(added);
    isolate_gains(size() - 1);
}

void path_filter::split(Index l)
{
    const auto beat = d_paths[l].history.find_beat(d_paths[l].gain);
    if (!beat)
        return;
    const rvector place = places().row(l), near = overlaps_with(place);
    // A neighbour that already has the weaker tone will take it over.
    for (Index k = 0; k < size(); ++k)
        if (k != l && near[k] > 0.5 &&
            std::abs(std::remainder(d_paths[k].gain.doppler() - beat->tones[1].frequency,
                                    2.0 * pi)) < pi * beat->bandwidth)
            return;
    const double power =
        beat->tones[0].amplitudes.squaredNorm() + beat->tones[1].amplitudes.squaredNorm();
    // The place was their centre of power, so the weaker one may lie further from it.
    for (const auto& [gain, doppler] : beat->tones)
        add({place, (1.0 - gain.squaredNorm() / power) * variances_in_cell(d_cells), gain,
             beat->variance, beat->bandwidth, doppler});
    erase(l, means());
}

void path_filter::remove(Index l)
{
    // The state, given that these gains are zero.
    rvector state = means();
    for (Index first = width() * l; first < width() * l + gain_width(); first += 4) {
        const Eigen::Matrix2d own = d_covariance.block<2, 2>(first, first);
        const rmatrix shared = d_covariance.middleCols<2>(first);
        const rmatrix regression = shared * own.ldlt().solve(Eigen::Matrix2d::Identity());
        add_real_product(regression, shared.transpose(), -1.0, d_covariance);
        state = (state - regression.lazyProduct(state.segment<2>(first))).eval();
    }
    erase(l, state);
    // Two paths that could not be told apart were each uncertain, but the one that is left is not.
    for (path& each : d_paths)
        if (!each.is_significant() && each.stands_out())
            each.significance = first_significance;
}

void path_filter::erase(Index l, const rvector& state)
{
    const Index first = width() * l;
    std::vector<Index> kept(width() * (size() - 1));
    std::iota(kept.begin(), kept.begin() + first, 0);
    std::iota(kept.begin() + first, kept.end(), first + width());
    d_covariance = d_covariance(kept, kept).eval();
    d_paths.erase(d_paths.begin() + l);
    assign(state(kept));
}

} // namespace gr::optipilot
