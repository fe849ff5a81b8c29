// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_fit.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <limits>

namespace gr::optipilot
{

path_fit::path_fit(const antenna_array& array, const cmatrix* pilots, const cvector& observations,
                   path_prior prior)
    : d_array(array), d_pilots(pilots), d_observations(observations), d_prior(std::move(prior))
{
    if (d_prior.gain_weights.size() == 0) {
        // Just enough to share a gain between equal paths, and to zero one that no pilot sees.
        const double energy = pilots ? energy_of(*pilots) / double(pilots->cols()) : 1.0;
        d_prior.gain_weights.setConstant(paths(), 1e-12 * energy);
    }
    if (d_prior.sine_weights.size() == 0)
        d_prior.sine_weights.setZero(paths());
    d_now.sines = d_prior.sines;
    evaluate(d_now);
}

void path_fit::evaluate(point& at) const
{
    const Index n = paths();
    at.columns.resize(d_array.antennas(), 2 * n);
    at.seen.resize(d_observations.size(), 2 * n + 1);
    at.gram.resize(2 * n + 1, 2 * n + 1);

    write_steering_and_slopes(d_array, at.sines, at.columns);
    if (d_pilots)
        adjoint_product(*d_pilots, at.columns, at.seen.leftCols(2 * n));
    else
        at.seen.leftCols(2 * n) = at.columns;
    at.seen.col(2 * n) = d_observations;
    adjoint_product(at.seen, at.seen, at.gram);
    at.gram.diagonal().head(n) += d_prior.gain_weights;

    at.root = inverse_root(at.gram.topLeftCorner(n, n));
    at.half.resize(n, n + 1);
    adjoint_product(at.root, at.gram.topRightCorner(n, n + 1), at.half);
    at.solved.resize(n, n + 1);
    product(at.root, at.half, at.solved);
    at.rest = at.gram.bottomRightCorner(n + 1, n + 1);
    add_product(at.gram.bottomLeftCorner(n + 1, n), at.solved, -1.0, at.rest);
    at.gains = at.solved.col(n);
    at.cost = std::max(at.rest(n, n).real(), 0.0) +
              d_prior.sine_weights.dot((at.sines - d_prior.sines).cwiseAbs2());
}

double path_fit::confine(Index path, double sine) const
{
    const double centre = d_prior.sines[path];
    sine = std::clamp(sine, centre - d_prior.window, centre + d_prior.window);
    // From half a wavelength up the response is periodic, and a path may cross end-fire.
    return d_array.period() > 2.0 ? std::clamp(sine, -1.0, 1.0) : sine;
}

rmatrix path_fit::curvature() const
{
    const Index n = paths();
    rmatrix out(n, n);
    for (Index k = 0; k < n; ++k)
        for (Index l = 0; l < n; ++l)
            out(l, k) = (std::conj(gains()[l]) * d_now.rest(l, k) * gains()[k]).real();
    out.diagonal() += d_prior.sine_weights;
    return out;
}

rvector path_fit::descent() const
{
    const Index n = paths();
    return gains().conjugate().cwiseProduct(d_now.rest.col(n).head(n)).real() -
           d_prior.sine_weights.cwiseProduct(sines() - d_prior.sines);
}

void path_fit::search_by_newton(int most_steps, double tolerance)
{
    const Index n = paths();
    const double energy = d_observations.squaredNorm();
    if (energy == 0.0 || n == 0)
        return;
    const double rounding = 1e-14 * energy;
    // Further than this, the main lobe is no longer close to a parabola.
    const double longest_step = 0.4 * d_array.beamwidth();
    double damping = 1e-4;
    Eigen::LLT<rmatrix> factor(n);
    for (int step = 0; step < most_steps; ++step) {
        rmatrix hessian = curvature();
        rvector slope = descent();
        hessian.diagonal() *= 1.0 + damping;
        hessian.diagonal().array() += rounding / square(d_array.beamwidth()) + rounding;
        for (Index l = 0; l < n; ++l) {
            // A path pressed against its window takes no part in this step.
            if (confine(l, sines()[l] + std::copysign(longest_step, slope[l])) == sines()[l]) {
                hessian.row(l).setZero();
                hessian.col(l).setZero();
                hessian(l, l) = 1.0;
                slope[l] = 0.0;
            }
        }
        const rvector move = factor.compute(hessian).solve(slope);
        if (!(move.dot(slope) > tolerance * d_now.cost))
            return;

        d_trial.sines.resize(n);
        for (Index l = 0; l < n; ++l)
            d_trial.sines[l] =
                confine(l, sines()[l] + std::clamp(move[l], -longest_step, longest_step));
        evaluate(d_trial);
        if (d_trial.cost <= d_now.cost + rounding) {
            std::swap(d_now, d_trial);
            damping *= 0.2;
        } else {
            damping = std::max(0.3, 8.0 * damping);
        }
    }
}

void path_fit::search_by_grid()
{
    constexpr int most_sweeps = 12;
    const double finest = 1e-5 * d_array.beamwidth();
    double pitch = std::min(d_prior.window, d_array.beamwidth()) / 8.0;
    int reach = static_cast<int>(std::ceil(d_prior.window / pitch));
    for (; pitch > finest; pitch /= 3.0, reach = 2) {
        bool moved = true;
        for (int sweep = 0; moved && sweep < most_sweeps; ++sweep) {
            moved = false;
            for (Index l = 0; l < paths(); ++l) {
                const double centre = sines()[l];
                for (int k = -reach; k <= reach; ++k) {
                    d_trial.sines = sines();
                    d_trial.sines[l] = confine(l, centre + k * pitch);
                    if (d_trial.sines[l] == sines()[l])
                        continue;
                    evaluate(d_trial);
                    if (d_trial.cost < d_now.cost) {
                        std::swap(d_now, d_trial);
                        moved = true;
                    }
                }
            }
        }
    }
}

cvector path_fit::channel() const { return product(d_now.columns.leftCols(paths()), gains()); }

cvector path_fit::residual() const
{
    cvector out = d_observations;
    add_product(d_now.seen.leftCols(paths()), gains(), -1.0, out);
    return out;
}

cmatrix path_fit::explained_space() const
{
    return product(d_now.seen.leftCols(paths()), d_now.root);
}

path_fit::spread path_fit::posterior(double noise_variance, const cmatrix* absorber) const
{
    const Index n = paths();
    cmatrix columns = d_now.columns;
    if (absorber)
        add_product(*absorber, d_now.seen.leftCols(2 * n), -1.0, columns);
    const auto steering = columns.leftCols(n);
    spread out{noise_variance * energy_of(product(steering, d_now.root)),
               noise_variance * d_now.root.rowwise().squaredNorm(),
               rvector::Constant(n, std::numeric_limits<double>::infinity())};
    if (d_prior.window > 0.0 && noise_variance > 0.0) {
        // How ĥ moves with each angle once the gains have followed it.
        auto moves = columns.rightCols(n);
        add_product(steering, d_now.solved.leftCols(n), -1.0, moves);
        const cmatrix overlaps =
            gains().conjugate().asDiagonal() * adjoint_product(moves, moves) * gains().asDiagonal();
        // An angle that the pilots do not see is still somewhere in its window.
        rmatrix hessian = curvature();
        const double window_weight = 1.5 * noise_variance / (d_prior.window * d_prior.window);
        hessian.diagonal().array() +=
            (d_prior.sine_weights.array() == 0.0).cast<double>() * window_weight;
        const rmatrix root = inverse_root(hessian.cast<complex>()).real();
        const rmatrix covariance = 0.5 * noise_variance * root.lazyProduct(root.transpose());
        out.channel += covariance.cwiseProduct(overlaps.real()).sum();
        out.sines = covariance.diagonal();
    }
    return out;
}

estimate path_fit::paths_found() const
{
    estimate out{channel(), gains(), sines()};
    for (Index l = 0; l < paths(); ++l) {
        const double sine = visible_sine(d_array, sines()[l]);
        // With an even number of antennas, e(u) changes sign from one period to the next.
        const long periods = std::lround((sines()[l] - sine) / d_array.period());
        if (periods % 2 != 0 && d_array.antennas() % 2 == 0)
            out.gains[l] = -out.gains[l];
        out.azimuths[l] = std::asin(std::clamp(sine, -1.0, 1.0));
    }
    return out;
}

estimate path_fit::result(std::optional<double> noise_variance) const
{
    estimate out = paths_found();
    if (!noise_variance) {
        const double spare = static_cast<double>(d_observations.size()) -
                             (d_prior.window > 0.0 ? 1.5 : 1.0) * static_cast<double>(paths());
        noise_variance = spare > 0.0 ? residual().squaredNorm() / spare
                                     : std::numeric_limits<double>::quiet_NaN();
    }
    out.noise_variance = *noise_variance;
    out.predicted_error = posterior(*noise_variance).channel;
    return out;
}

} // namespace gr::optipilot
