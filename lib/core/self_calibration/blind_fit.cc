// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind_fit.h"

#include "core/estimation/acquisition.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <Eigen/Cholesky>

namespace gr::optipilot
{
namespace
{

/// Random phases leave about half of a channel beyond most_paths(), and 3GPP's CDL-C a seventh.
constexpr double scrambled_share = 0.25;
/// Gains that leave less than this are near the right ones, and no other start is tried.
constexpr double near_db = -10.0;
/// A plane wave that holds this share of the ratio of two gains is the difference of their slopes.
constexpr double slope_share = 0.3;
/// No step changes a gain by more, in nepers and radians.
constexpr double longest_step = 1.0;

Index most_paths(const antenna_array& array)
{
    return std::clamp<Index>(3 * array.per_polarization() / 16, 2, 12);
}

/// Adds paths while `wanted` says so of the energy that the next would explain.
template <typename Wanted>
void pursue(path_fit& fit, angle_spectrum& grid, Index most, Wanted&& wanted)
{
    pursue_paths(fit, grid, most, 2, 1e-2, [&](const path_peak& peak, path_prior& prior) {
        if (!wanted(peak.energy))
            return false;
        prior.places = fit.places();
        prior.add(peak.place, 1e-3, rvector::Zero(peak.place.size()));
        return true;
    });
}

/// Each snapshot is taken as Gaussian, with the powers of its fitted paths and a white rest. A weak
/// path, which may be the image of a wrong gain, is then a soft constraint and fades away, where
/// alternating least squares would keep it for good.
class descent
{
public:
    descent(const antenna_array& array, const std::vector<channel_snapshot>& snapshots,
            cvector gains)
        : d_array(array), d_snapshots(snapshots), d_grid(array), d_gains(std::move(gains)),
          d_places(snapshots.size())
    {
    }

    const cvector& gains() const { return d_gains; }

    /// One Gauss-Newton step, with so many paths. Returns the cost before it, in dB.
    double step(Index paths)
    {
        const Index antennas = d_gains.size();
        const auto count = static_cast<double>(d_snapshots.size());
        d_curvature = count * cmatrix::Identity(antennas, antennas);
        d_pull.setZero(antennas);
        double cost = 0.0;
        for (std::size_t k = 0; k < d_snapshots.size(); ++k)
            cost += add(d_snapshots[k], d_places[k], paths) / count;
        cost += d_gains.cwiseAbs2().array().log().mean();

        cvector change = Eigen::LLT<cmatrix>(d_curvature).solve(d_pull);
        const Index each = d_array.per_polarization();
        for (Index first = 0; first < antennas; first += each) // the paths' gains take those
            change.segment(first, each).array() -= change.segment(first, each).mean();
        if (change.allFinite())
            d_gains.array() *=
                (change.array() / (change.array().abs() / longest_step).max(1.0)).exp();
        for (Index first = 0; first < antennas; first += each)
            d_gains.segment(first, each) *=
                std::sqrt(double(each)) / d_gains.segment(first, each).norm();
        return 10.0 / std::log(10.0) * cost;
    }

private:
    /// Returns the logarithm of N times the geometric mean of its covariance's eigenvalues.
    double add(const channel_snapshot& snapshot, rmatrix& places, Index paths)
    {
        const auto antennas = static_cast<double>(d_gains.size());
        const cvector channel = snapshot.channel.cwiseQuotient(d_gains);
        const double least = detection_threshold(d_grid.cells()) * snapshot.error / antennas;
        path_fit fit({d_array, nullptr, channel},
                     {places, 1.0, rvector::Constant(places.rows(), 1e-3)});
        fit.search_by_newton(2, 1e-2);
        pursue(fit, d_grid, paths,
               [&](double energy) { return fit.paths() == 0 || energy > least; });
        places = fit.places();

        const cvector waves = channel - fit.residual();
        const double rest = (fit.residual().squaredNorm() + snapshot.error) / antennas;
        cmatrix columns = steering_and_slopes(d_array, places);
        for (Index k = 0; k < columns.cols(); ++k) {
            const Index axis = k / fit.gains().size() - 1;
            columns.col(k) *= std::abs(fit.gains()[k % fit.gains().size()]) *
                              (axis < 0 ? 1.0 : d_array.beamwidths()[axis] / (2.0 * pi));
        }
        // The inverse covariance is (I − V·Vᴴ)/rest.
        cmatrix gram = adjoint_product(columns, columns);
        gram.diagonal().array() += rest;
        const cmatrix root = inverse_root(gram), space = product(columns, root);
        const cvector whitened = (channel - product(space, adjoint_product(space, channel))) / rest;
        const cmatrix seen = waves.conjugate().asDiagonal() * space;
        d_curvature.diagonal() += waves.cwiseAbs2() / rest;
        add_product(seen, seen.adjoint(), -1.0 / rest, d_curvature);
        d_pull.array() += channel.conjugate().array() * whitened.array() -
                          channel.dot(whitened).real() / antennas;
        return std::log(antennas * rest) -
               (rest * root.diagonal().cwiseAbs2()).array().log().sum() / antennas;
    }

    const antenna_array& d_array;
    const std::vector<channel_snapshot>& d_snapshots;
    angle_spectrum d_grid;
    cvector d_gains;
    std::vector<rmatrix> d_places; // of each snapshot's paths
    cmatrix d_curvature;
    cvector d_pull;
};

/// The phases of what the snapshots have most in common, as if that were one wave from broadside.
cvector common_phases(const std::vector<channel_snapshot>& snapshots)
{
    cvector common = snapshots.back().channel;
    for (int step = 0; step < 8; ++step) {
        cvector next = cvector::Zero(common.size());
        for (const channel_snapshot& each : snapshots)
            next += each.channel * each.channel.dot(common);
        common = next.normalized();
    }
    return common.unaryExpr(&phase_of);
}

/// On a grid, paths that beat give all neighbours the same mean product. This start holds where no
/// path dominates, but its errors add up along the array.
cvector chained_phases(const std::vector<channel_snapshot>& snapshots, const antenna_array& array)
{
    const Index run = array.lattice()[0];
    cvector out = cvector::Ones(snapshots.back().channel.size());
    for (Index n = 1; n < out.size(); ++n) {
        if (n == array.per_polarization())
            continue;
        const Index before = n % run > 0 ? n - 1 : n - run;
        complex mean = 0.0;
        for (const channel_snapshot& each : snapshots)
            mean += each.channel[n] * std::conj(each.channel[before]);
        out[n] = out[before] * phase_of(mean);
    }
    return out;
}

/// Each polarisation alone leaves its gains a slope of their own. But a path has one direction and
/// one Doppler shift on both, so the mean product of a position's two antennas has the phase
/// between their gains. This gives the weaker polarisation the stronger one's gains, with that
/// phase.
cvector paired_phases(const std::vector<channel_snapshot>& snapshots, cvector gains)
{
    const Index half = gains.size() / 2;
    cvector products = cvector::Zero(half);
    double excess = 0.0; // of the first polarisation's energy
    for (const channel_snapshot& each : snapshots) {
        products += each.channel.head(half).conjugate().cwiseProduct(each.channel.tail(half));
        excess += each.channel.head(half).squaredNorm() - each.channel.tail(half).squaredNorm();
    }
    products = products.unaryExpr(&phase_of);
    if (excess > 0.0)
        gains.tail(half) = gains.head(half).cwiseProduct(products);
    else
        gains.head(half) = gains.tail(half).cwiseProduct(products.conjugate());
    return gains;
}

} // namespace

bool is_scrambled(const antenna_array& array, const cvector& channel)
{
    angle_spectrum grid(array, 2);
    const double allowed = scrambled_share * channel.squaredNorm();
    path_fit fit({array, nullptr, channel}, {{}, 1.0});
    bool is_left = allowed > 0.0;
    pursue(fit, grid, most_paths(array),
           [&](double energy) { return is_left = fit.cost() - energy > allowed; });
    return is_left && fit.cost() > allowed;
}

blind_gains fit_blindly(const antenna_array& array, const std::vector<channel_snapshot>& snapshots,
                        const cvector& known)
{
    constexpr int settling_steps = 5, fresh_steps = 12;
    const Index paths = most_paths(array);
    descent near(array, snapshots, known);
    const double before = near.step(paths);
    double after = before;
    for (int step = 0; step < settling_steps; ++step)
        after = near.step(paths);
    cvector gains = near.gains();
    std::vector<cvector> starts{common_phases(snapshots)};
    if (array.lattice()[0] > 0)
        starts.push_back(chained_phases(snapshots, array));
    const auto start_from = [&](const cvector& start) {
        descent afresh(array, snapshots, start);
        double cost = 0.0;
        for (Index count = 1; count < paths; count += (count + 1) / 2)
            afresh.step(count);
        for (int step = 0; step < fresh_steps; ++step)
            cost = afresh.step(paths);
        if (cost < after)
            std::tie(after, gains) = std::pair(cost, afresh.gains());
    };
    for (const cvector& start : starts)
        if (!(after < near_db))
            start_from(start);
    const double unpaired = after;
    if (array.polarizations() > 1)
        start_from(paired_phases(snapshots, gains));

    const cvector ratio = gains.cwiseQuotient(known);
    const estimate slope = find_paths(array, ratio, std::nullopt, 1, false);
    const double share = slope.channel.squaredNorm() / ratio.squaredNorm();
    const auto antennas = static_cast<double>(array.antennas());
    // Random phases reach this share once in some 30 times.
    const bool continues = share > std::max(slope_share, (std::log(antennas) + 4.0) / antennas);
    if (share > slope_share)
        gains.array() /= slope.channel.unaryExpr(&phase_of).array();
    // One of two slopes holds half of the ratio.
    const bool joins = after < unpaired && share < 0.75;
    return {gains, before - after, continues && !joins, joins};
}

} // namespace gr::optipilot
