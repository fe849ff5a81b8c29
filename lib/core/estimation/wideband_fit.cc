// SPDX-License-Identifier: GPL-3.0-or-later
#include "wideband_fit.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <Eigen/Cholesky>

#include <limits>

namespace gr::optipilot
{
namespace
{

using table = wideband_paths::table;

constexpr double delay_step = 0.5; // of the search's grid, in samples

double phase_rate(const band& ofdm, Index subcarrier)
{
    const Index count = ofdm.subcarriers();
    return -2.0 * pi * static_cast<double>(subcarrier - count / 2) / static_cast<double>(count);
}

/// The real form of a Gram matrix whose columns are each multiplied by a complex factor.
rmatrix real_gram(const cmatrix& gram, const cvector& factors)
{
    return (factors.conjugate().asDiagonal() * gram * factors.asDiagonal()).real();
}

} // namespace

void wideband_paths::add(const Eigen::RowVector2d& place, const Eigen::RowVector2d& place_weight,
                         double gain_weight)
{
    const Index last = size();
    places.conservativeResize(last + 1, 2);
    place_weights.conservativeResize(last + 1, 2);
    gain_weights.conservativeResize(last + 1);
    places.row(last) = place;
    place_weights.row(last) = place_weight;
    gain_weights[last] = gain_weight;
}

wideband_fit::wideband_fit(const antenna_array& array, const band& ofdm, const cmatrix& pilots,
                           const cvector& observations, double window)
    : d_array(array), d_band(ofdm), d_pilots(pilots), d_observations(observations),
      d_window(window), d_rates(pilots.cols())
{
    const std::vector<Index> elements = ofdm.pilot_elements(pilots.cols());
    for (Index t = 0; t < pilots.cols(); ++t)
        d_rates[t] = phase_rate(ofdm, elements[t] % ofdm.subcarriers());
    d_undelays.resize(pilots.cols(), std::lround(ofdm.cyclic_prefix() / delay_step) + 1);
    const cvector step =
        d_rates.unaryExpr([](double rate) { return std::polar(1.0, -rate * delay_step); });
    d_undelays.col(0).setOnes();
    for (Index d = 1; d < d_undelays.cols(); ++d)
        d_undelays.col(d) = d_undelays.col(d - 1).cwiseProduct(step);
}

void wideband_fit::start(wideband_paths prior)
{
    d_prior = std::move(prior);
    d_now = evaluate(d_prior.places);
}

void wideband_fit::add(const Eigen::RowVector2d& place, const Eigen::RowVector2d& place_weight,
                       double gain_weight)
{
    d_prior.add(place, place_weight, gain_weight);
    table places = d_prior.places;
    places.topRows(paths() - 1) = d_now.places;
    d_now = evaluate(std::move(places));
}

wideband_fit::point wideband_fit::evaluate(table places) const
{
    const Index count = paths(), others = 2 * count + 1;
    point at;
    at.places = std::move(places);
    at.seen.resize(d_pilots.cols(), 3 * count + 1);
    at.seen.col(3 * count) = d_observations;
    at.cost = d_observations.squaredNorm();
    if (count == 0)
        return at;
    at.columns = steering_and_slopes(d_array, at.places.col(0));
    adjoint_product(d_pilots, at.columns, at.seen.leftCols(2 * count));
    for (Index l = 0; l < count; ++l) {
        for (Index t = 0; t < d_rates.size(); ++t) {
            const complex turn = std::polar(1.0, d_rates[t] * at.places(l, 1));
            at.seen(t, l) *= turn;
            at.seen(t, count + l) *= turn;
            at.seen(t, 2 * count + l) = complex(0.0, d_rates[t]) * at.seen(t, l);
        }
    }
    at.gram = adjoint_product(at.seen, at.seen);
    cmatrix loaded = at.gram.topLeftCorner(count, count);
    loaded.diagonal().array() += d_prior.gain_weights.array() + 1e-13 * energy_of(d_pilots);
    at.root = inverse_root(loaded);
    const cmatrix half = adjoint_product(at.root, at.gram.topRightCorner(count, others));
    at.rest = at.gram.bottomRightCorner(others, others) - adjoint_product(half, half);
    at.gains = product(at.root, half.rightCols(1));
    at.cost = at.rest(others - 1, others - 1).real() +
              (d_prior.place_weights.array() * (at.places - d_prior.places).array().square()).sum();
    return at;
}

rmatrix wideband_fit::curvature() const
{
    rmatrix out =
        real_gram(d_now.rest.topLeftCorner(2 * paths(), 2 * paths()), d_now.gains.replicate(2, 1));
    out.diagonal() += d_prior.place_weights.reshaped();
    if (d_window == 0.0) { // the sines stay
        out.topRightCorner(paths(), paths()).setZero();
        out.bottomLeftCorner(paths(), paths()).setZero();
    }
    out.diagonal().array() +=
        1e-13 * out.diagonal().array().abs() + std::numeric_limits<double>::min();
    return out;
}

void wideband_fit::search_by_newton(int most_steps, double tolerance)
{
    const Index count = paths();
    const Eigen::Array<double, 1, 2> longest(std::min(0.4 * d_array.beamwidth(), d_window), 0.4);
    double damping = 1e-4;
    for (int step = 0; step < most_steps && count > 0; ++step) {
        rvector descent = (d_now.gains.replicate(2, 1).conjugate().cwiseProduct(
                               d_now.rest.col(2 * count).head(2 * count)))
                              .real();
        descent -= (d_prior.place_weights.cwiseProduct(d_now.places - d_prior.places)).reshaped();
        if (d_window == 0.0)
            descent.head(count).setZero();
        rmatrix hessian = curvature();
        hessian.diagonal() *= 1.0 + damping;
        const rvector move = hessian.ldlt().solve(descent);
        if (!(move.dot(descent) > tolerance * d_now.cost))
            return;
        table places = d_now.places;
        for (Index l = 0; l < count; ++l) {
            const double sine = d_prior.places(l, 0);
            places(l, 0) = std::clamp(places(l, 0) + std::clamp(move[l], -longest[0], longest[0]),
                                      sine - d_window, sine + d_window);
            places(l, 1) =
                std::clamp(places(l, 1) + std::clamp(move[count + l], -longest[1], longest[1]),
                           -1.0, d_band.cyclic_prefix() + 1.0);
        }
        if (point trial = evaluate(std::move(places)); trial.cost <= d_now.cost) {
            d_now = std::move(trial);
            damping *= 0.2;
        } else {
            damping = std::max(0.3, 8.0 * damping);
        }
    }
}

cvector wideband_fit::residual() const
{
    if (paths() == 0)
        return d_observations;
    return d_observations - product(d_now.seen.leftCols(paths()), d_now.gains);
}

table wideband_fit::place_variances() const
{
    const Index size = 2 * paths();
    const rvector variances =
        0.5 * curvature().ldlt().solve(rmatrix::Identity(size, size)).diagonal();
    return variances.reshaped(paths(), 2);
}

/// Column d is Σₜ M[:, t]·r[t], with delay d of the grid taken out of each term.
cmatrix wideband_fit::residual_by_delay() const
{
    return product(d_pilots * residual().asDiagonal(), d_undelays);
}

wideband_fit::peak wideband_fit::strongest_left(angle_spectrum& grid)
{
    if (d_lit.size() == 0) {
        d_lit.setZero(grid.size());
        for (Index t = 0; t < d_pilots.cols(); ++t) {
            grid.transform(d_pilots.col(t).data());
            grid.add_power(1.0, d_lit);
        }
        d_lit.array() += 0.3 * d_lit.mean(); // or a path in the dark could take any gain
    }
    const cmatrix by_delay = residual_by_delay();
    peak best;
    for (Index d = 0; d < by_delay.cols(); ++d) {
        const rvector energies = grid.power(by_delay.col(d)).cwiseQuotient(d_lit);
        if (!(energies.maxCoeff() > best.energy))
            continue;
        if (const Index bin = grid.peak(energies); energies[bin] > best.energy)
            best = {{grid.sine(bin), d * delay_step}, energies[bin], energies[bin] / d_lit[bin]};
    }
    return best;
}

wideband_fit::peak wideband_fit::strongest_left(const rvector& sines) const
{
    // With their slopes, since a prior is rough.
    const Index count = sines.size();
    const cmatrix columns = steering_and_slopes(d_array, sines);
    const rvector lit = adjoint_product(d_pilots, columns).colwise().squaredNorm().array() +
                        1e-9 * energy_of(d_pilots);
    const rmatrix both =
        lit.cwiseInverse().asDiagonal() * adjoint_product(columns, residual_by_delay()).cwiseAbs2();
    Index path = 0, delay = 0;
    const double energy = (both.topRows(count) + both.bottomRows(count)).maxCoeff(&path, &delay);
    return {{static_cast<double>(path), delay * delay_step}, energy, energy / lit[path]};
}

double wideband_fit::bound(const cvector& gains) const
{
    // The real parameters are Re β, Im β, u and τ: each a column of `seen`, times a factor.
    const Index count = paths(), carriers = d_band.subcarriers();
    if (count == 0)
        return 0.0;
    Eigen::ArrayX<Index> of_seen(4 * count), of_array(4 * count), of_band(4 * count);
    cvector factors(4 * count);
    factors << cvector::Ones(count), cvector::Constant(count, complex(0.0, 1.0)),
        gains * double(d_window > 0.0), gains;
    for (Index p = 0; p < 4 * count; ++p) {
        const Index l = p % count, kind = p / count;
        of_seen[p] = l + count * std::max<Index>(kind - 1, 0);
        of_array[p] = l + count * (kind == 2);
        of_band[p] = l + count * (kind == 3);
    }
    cmatrix responses(carriers, 2 * count);
    responses.leftCols(count) = d_band.response(d_now.places.col(1) / d_band.sample_rate());
    for (Index k = 0; k < carriers; ++k)
        responses.row(k).tail(count) =
            complex(0.0, phase_rate(d_band, k)) * responses.row(k).head(count);
    const cmatrix whole =
        adjoint_product(d_now.columns, d_now.columns)(of_array, of_array)
            .cwiseProduct(adjoint_product(responses, responses)(of_band, of_band));
    rmatrix channel = real_gram(whole, factors) / carriers;
    rmatrix fisher = real_gram(d_now.gram(of_seen, of_seen), factors);
    fisher.diagonal().head(2 * count) += d_prior.gain_weights.replicate(2, 1);
    fisher.diagonal().tail(2 * count) += d_prior.place_weights.reshaped();

    // A parameter that does not move the channel needs no information, and gets a little.
    const rvector scales =
        (channel.diagonal().array() > 0.0).select(channel.diagonal().array().rsqrt(), 0.0);
    channel = scales.asDiagonal() * channel * scales.asDiagonal();
    fisher = scales.asDiagonal() * fisher * scales.asDiagonal();
    const double ridge = 1e-14 * energy_of(d_pilots);
    fisher.diagonal().array() += ridge;
    const double error = 0.5 * fisher.ldlt().solve(channel).trace();
    return error > 0.0 && error * ridge < 1e-5 ? error : std::numeric_limits<double>::infinity();
}

estimate wideband_fit::result(double noise_variance) const
{
    estimate out;
    out.subcarriers = d_band.subcarriers();
    out.channel.setZero(d_array.antennas() * out.subcarriers);
    out.noise_variance = noise_variance;
    if (paths() == 0)
        return out;
    out.delays = d_now.places.col(1) / d_band.sample_rate();
    const cmatrix weighted = (d_band.response(out.delays) * d_now.gains.asDiagonal()).transpose();
    product(d_now.columns.leftCols(paths()), weighted,
            Eigen::Map<cmatrix>(out.channel.data(), d_array.antennas(), out.subcarriers));
    // A sine beyond ±1 stands for one inside, whose response may have the other sign.
    const rvector sines =
        d_now.places.col(0).unaryExpr([&](double sine) { return visible_sine(d_array, sine); });
    out.azimuths = azimuths_of(sines);
    out.gains = d_now.gains.cwiseProduct(steering_at(d_array, sines)
                                             .conjugate()
                                             .cwiseProduct(d_now.columns.leftCols(paths()))
                                             .colwise()
                                             .sum()
                                             .transpose());
    out.predicted_error = noise_variance * bound(d_now.gains);
    return out;
}

} // namespace gr::optipilot
