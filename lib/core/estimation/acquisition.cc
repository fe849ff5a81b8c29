// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition.h"

#include "core/model/delay_grid.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <algorithm>
#include <numeric>
#include <vector>

namespace gr::optipilot
{
namespace
{

/// Correlates a fit's residual with each direction and each delay of a grid.
class matched_filter
{
public:
    explicit matched_filter(const path_fit& fit)
        : d_fit(fit), d_data(fit.data()), d_delays(d_data.ofdm),
          d_undelays(d_delays.undoing(d_data.observations.size()))
    {
    }

    path_peak strongest(angle_spectrum& grid)
    {
        if (d_lit.size() == 0 && d_data.pilots) {
            d_lit.setZero(grid.size());
            grid.add_powers(*d_data.pilots, 1.0, d_lit);
            d_lit.array() += 0.3 * d_lit.mean(); // or a path in the dark could take any gain
        } else if (d_lit.size() == 0) {
            d_lit.setOnes(grid.size());
        }
        const cmatrix by_delay = residual_by_delay();
        rvector best;
        Index best_bin = 0, best_delay = 0;
        for (Index d = 0; d < by_delay.cols(); ++d) {
            rvector energies = grid.power(by_delay.col(d)).cwiseQuotient(d_lit);
            if (d > 0 && !(energies.maxCoeff() > best[best_bin]))
                continue;
            if (const Index bin = grid.peak(energies); d == 0 || energies[bin] > best[best_bin]) {
                best = std::move(energies);
                best_bin = bin;
                best_delay = d;
            }
        }
        const Index axes = d_data.array.axes();
        rvector place =
            rvector::Constant(axes_of(d_data.array, d_data.ofdm), d_delays.at(best_delay));
        place.head(axes) = grid.at(best_bin).head(axes);
        return {place, best[best_bin], best[best_bin] / d_lit[best_bin], median_of(best)};
    }

    struct choice {
        Index path;
        double delay, energy;
    };

    /// The same among these directions, with their slopes, since a prior is rough.
    choice strongest_among(const rmatrix& cosines) const
    {
        const Index count = cosines.rows();
        const cmatrix columns = steering_and_tangents(d_data.array, cosines);
        const rvector lit =
            adjoint_product(*d_data.pilots, columns).colwise().squaredNorm().array() +
            1e-9 * energy_of(*d_data.pilots);
        rmatrix parts = lit.cwiseInverse().asDiagonal() *
                        adjoint_product(columns, residual_by_delay()).cwiseAbs2();
        for (Index first = count; first < parts.rows(); first += count)
            parts.topRows(count) += parts.middleRows(first, count);
        Index path = 0, delay = 0;
        const double energy = parts.topRows(count).maxCoeff(&path, &delay);
        return {path, d_delays.at(delay), energy};
    }

private:
    /// Column d is Σₜ M[:, t]·r[t], with delay d of the grid taken out of each term.
    cmatrix residual_by_delay() const
    {
        const cmatrix undelayed = d_fit.residual().asDiagonal() * d_undelays;
        return d_data.pilots ? product(*d_data.pilots, undelayed) : undelayed;
    }

    const path_fit& d_fit;
    const measurement& d_data;
    const delay_grid d_delays;
    cmatrix d_undelays; // of each pilot, for each delay of the grid
    rvector d_lit;      // the pilots' energy in each direction of the grid
};

void sort_by_strength(estimate& paths)
{
    const rvector powers = path_powers(paths.gains, paths.azimuths.size());
    std::vector<Index> order(static_cast<std::size_t>(powers.size()));
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return powers[a] > powers[b]; });
    reorder_paths(paths, order);
}

} // namespace

void pursue_paths(path_fit& fit, angle_spectrum& grid, Index most_paths, int newton_steps,
                  double tolerance, const std::function<bool(const path_peak&, path_prior&)>& admit)
{
    matched_filter filter(fit);
    while (fit.paths() < most_paths) {
        path_prior prior = fit.prior();
        if (!admit(filter.strongest(grid), prior))
            return;
        fit.restart(std::move(prior), fit.places());
        fit.search_by_newton(newton_steps, tolerance);
    }
}

estimate find_paths(const antenna_array& array, const cvector& channel,
                    std::optional<double> noise_variance, Index most_paths, bool against_rest)
{
    const auto antennas = static_cast<double>(array.antennas());
    angle_spectrum grid(array);
    const double threshold = detection_threshold(grid.cells());
    const Index unknowns =
        2 * array.polarizations() + array.axes(); // real numbers that a path takes, of 2N
    const double energy = channel.squaredNorm(), rounding = 1e-13 * energy; // of complex64
    path_fit fit({array, nullptr, channel}, {{}, 1.0});
    const auto admit = [&](const path_peak& peak, path_prior& prior) {
        // The median ignores the paths that are still in the residual.
        const double rest = peak.median / std::log(2.0) /
                            std::max(1.0 - 0.5 * double(unknowns * fit.paths()) / antennas, 0.1);
        const double noise = noise_variance.value_or(rest);
        if ((against_rest || fit.paths() > 0) &&
            peak.energy <= threshold * std::max({noise, against_rest * rest, rounding}))
            return false;
        prior.places = fit.places();
        prior.add(peak.place, 0.0, rvector::Zero(array.axes()));
        // No gain is likely to dwarf the whole channel. Saying so keeps two paths from closing
        // in on each other with huge, opposite gains.
        prior.gain_weights.setConstant(std::min(noise / (energy + 1e-300), 1e-2));
        return true;
    };
    pursue_paths(fit, grid, std::clamp<Index>(2 * array.antennas() / unknowns, 1, most_paths), 30,
                 1e-4, admit);
    estimate out = fit.result(noise_variance);
    sort_by_strength(out);
    return out;
}

estimate acquire_paths(const antenna_array& array, const cvector& channel,
                       std::optional<double> noise_variance, Index max_paths)
{
    if (channel.size() != array.antennas())
        refuse("channel has ", channel.size(), " entries; expected one for each of the ",
               array.antennas(), " antennas");
    check_finite("channel", channel);
    check_noise_variance(noise_variance);
    check_range("max_paths", max_paths, 1, path_limit);
    return find_paths(array, channel, noise_variance, max_paths, false);
}

std::vector<Index> search_delays(path_fit& fit, const rmatrix& cosines)
{
    const Index count = cosines.rows(), delay_axis = cosines.cols();
    const auto axes = Eigen::seqN(0, delay_axis);
    const matched_filter filter(fit);
    Eigen::ArrayX<Index> order = Eigen::ArrayX<Index>::LinSpaced(count, 0, count - 1);
    // The strongest path goes first, so that it no longer hides the others.
    path_prior prior = fit.prior();
    for (Index placed = 0; placed < count; ++placed) {
        const auto best = filter.strongest_among(cosines(order.tail(count - placed), axes));
        std::swap(order[placed], order[placed + best.path]);
        rvector place = cosines.row(order[placed]);
        append(place, best.delay);
        prior.add(place, 0.0, rvector::Zero(place.size()));
        fit.restart(prior, fit.places());
        fit.search_by_newton(4, 1e-2);
    }

    // A path that the others misled has left its true delay in the residual.
    for (Index retry = 0; retry < 2 * count; ++retry) {
        const double left = fit.residual().squaredNorm();
        const auto best = filter.strongest_among(cosines(order, axes));
        if (!(best.energy > 0.15 * left))
            break;
        prior.places.col(delay_axis) = fit.places().col(delay_axis);
        path_prior tried = prior;
        tried.places(best.path, delay_axis) = best.delay;
        fit.restart(tried);
        fit.search_by_newton(6, 1e-2);
        if (!(fit.residual().squaredNorm() < left)) {
            fit.restart(prior);
            break;
        }
    }
    std::vector<Index> paths(static_cast<std::size_t>(count));
    for (Index l = 0; l < count; ++l)
        paths[order[l]] = l;
    return paths;
}

} // namespace gr::optipilot
