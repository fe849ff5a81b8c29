// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_fit.h"

#include "core/model/delay_grid.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <limits>

namespace gr::optipilot
{
namespace
{

constexpr double infinity = std::numeric_limits<double>::infinity();

/// In beamwidths or samples. Further than this, the main lobe is no longer close to a parabola.
constexpr double longest_step = 0.4;

/// The real Gram matrix of the places' slopes, from that of the gains' slopes along some axes. A
/// place moves all of its path's gains.
rmatrix real_gram(const cmatrix_view& gram, const cvector& gains, Index paths, Index axes)
{
    const Index count = gains.size(), size = axes * count;
    const cvector factors = gains.replicate(axes, 1);
    const auto place = Eigen::ArrayX<Index>::NullaryExpr(size, [&](Index k) {
                           return k / count * paths + k % paths;
                       }).eval();
    rmatrix out = rmatrix::Zero(axes * paths, axes * paths);
    for (Index k = 0; k < size; ++k)
        for (Index l = 0; l < size; ++l)
            out(place[l], place[k]) += (std::conj(factors[l]) * gram(l, k) * factors[k]).real();
    return out;
}

} // namespace

void path_prior::add(const rvector& place, double gain_weight, const rvector& place_weight)
{
    const Index last = places.rows();
    places.conservativeResize(last + 1, place.size());
    place_weights.conservativeResize(last + 1, place.size());
    places.row(last) = place;
    place_weights.row(last) = place_weight;
    append(gain_weights, gain_weight);
}

path_fit::path_fit(const measurement& data, path_prior prior)
    : d_data(data), d_cosines(data.array.axes()), d_cells(cells_of(data.array, data.ofdm))
{
    const cmatrix* pilots = data.pilots;
    // Just enough to share a gain between equal paths, and to zero one that no pilot sees.
    d_least_weight = 1e-12 * (pilots ? energy_of(*pilots) / double(pilots->cols()) : 1.0);
    if (data.ofdm)
        d_rates = pilot_phase_rates(*data.ofdm, data.observations.size());
    restart(std::move(prior));
}

void path_fit::restart(path_prior prior, const rmatrix& places)
{
    d_prior = std::move(prior);
    d_prior.places.conservativeResize(Eigen::NoChange, axes());
    if (d_prior.gain_weights.size() == 0)
        d_prior.gain_weights.setZero(paths());
    d_prior.gain_weights = d_prior.gain_weights.cwiseMax(d_least_weight);
    if (d_prior.place_weights.size() == 0)
        d_prior.place_weights.setZero(paths(), axes());
    rmatrix start = d_prior.places;
    if (places.size() > 0)
        start.topRows(places.rows()) = places;
    d_now.places = std::move(start);
    evaluate(d_now);
}

void path_fit::see(point& at) const
{
    const Index n = gain_count(), y = (1 + axes()) * n, spatial = (1 + d_cosines) * n;
    if (is_on_sphere())
        at.places.leftCols(3).rowwise().normalize();
    at.columns.resize(d_data.array.antennas(), spatial);
    at.seen.resize(d_data.observations.size(), y + 1);
    write_steering_and_slopes(d_data.array, at.places, at.columns);
    if (d_data.pilots)
        adjoint_product(*d_data.pilots, at.columns, at.seen.leftCols(spatial));
    else
        at.seen.leftCols(spatial) = at.columns;
    for (Index l = 0; d_data.ofdm && l < n; ++l) {
        for (Index t = 0; t < d_rates.size(); ++t) {
            const complex turn = std::polar(1.0, d_rates[t] * at.places(l % paths(), d_cosines));
            for (Index column = l; column < spatial; column += n)
                at.seen(t, column) *= turn;
            at.seen(t, spatial + l) = complex(0.0, d_rates[t]) * at.seen(t, l);
        }
    }
    at.seen.col(y) = d_data.observations;
}

void path_fit::evaluate(point& at) const
{
    see(at);
    const Index n = gain_count(), y = axes() * n, others = at.seen.cols() - n;
    at.gram.resize(n + others, n + others);
    adjoint_product(at.seen, at.seen, at.gram);
    at.gram.diagonal().head(n) += d_prior.gain_weights.replicate(d_data.array.polarizations(), 1);

    at.root = inverse_root(at.gram.topLeftCorner(n, n));
    at.half.resize(n, others);
    adjoint_product(at.root, at.gram.topRightCorner(n, others), at.half);
    at.solved.resize(n, others);
    product(at.root, at.half, at.solved);
    at.rest = at.gram.bottomRightCorner(others, others);
    add_product(at.gram.bottomLeftCorner(others, n), at.solved, -1.0, at.rest);
    at.gains = at.solved.col(y);
    at.cost = std::max(at.rest(y, y).real(), 0.0) +
              d_prior.place_weights.cwiseProduct((at.places - d_prior.places).cwiseAbs2()).sum();
}

double path_fit::confine(Index path, Index axis, double place) const
{
    if (axis == d_cosines)
        return std::clamp(place, earliest_delay(*d_data.ofdm) - 1.0,
                          static_cast<double>(d_data.ofdm->cyclic_prefix() + 1));
    const double centre = d_prior.places(path, axis), reach = d_prior.window * d_cells[axis];
    wave_vector wave = wave_vector::Zero();
    wave[axis] = std::clamp(place, centre - reach, centre + reach);
    return std::abs(wave[axis]) <= 1.0 ? wave[axis] : confined(d_data.array, wave)[axis];
}

/// Makes a change of a direction's length far dearer than any other.
void path_fit::hold_on_sphere(rmatrix& hessian) const
{
    for (Index l = 0; is_on_sphere() && l < paths(); ++l) {
        const auto own = Eigen::seqN(l, 3, paths());
        const Eigen::Vector3d wave = places().row(l).head(3);
        hessian(own, own) += 1e7 * hessian(own, own).trace() * (wave * wave.transpose());
    }
}

rmatrix path_fit::curvature(const cvector& gains) const
{
    rmatrix out = real_gram(d_now.rest, gains, paths(), axes());
    out.diagonal() += d_prior.place_weights.reshaped();
    return out;
}

void path_fit::search_by_newton(int most_steps, double tolerance)
{
    const Index n = paths(), size = axes() * n, count = gain_count();
    const double rounding = 1e-14 * d_data.observations.squaredNorm();
    if (rounding == 0.0 || n == 0)
        return;
    double damping = 1e-4;
    Eigen::LLT<rmatrix> factor(size);
    rvector slope(size);
    for (int step = 0; step < most_steps; ++step) {
        rmatrix hessian = curvature(gains());
        for (Index p = 0; p < size; ++p) {
            const Index l = p % n, axis = p / n;
            const double place = places()(l, axis);
            double pull = 0.0;
            for (Index k = l; k < count; k += n)
                pull +=
                    (std::conj(gains()[k]) * d_now.rest(axis * count + k, axes() * count)).real();
            slope[p] = pull - d_prior.place_weights(l, axis) * (place - d_prior.places(l, axis));
            hessian(p, p) += damping * hessian(p, p) + rounding / square(d_cells[axis]) + rounding;
        }
        hold_on_sphere(hessian);
        for (Index p = 0; p < size; ++p) {
            const Index l = p % n, axis = p / n;
            const double place = places()(l, axis);
            // A path pressed against its window takes no part in this step.
            if (confine(l, axis, place + std::copysign(d_cells[axis], slope[p])) == place) {
                hessian.row(p).setZero();
                hessian.col(p).setZero();
                hessian(p, p) = 1.0;
                slope[p] = 0.0;
            }
        }
        const rvector move = factor.compute(hessian).solve(slope);
        if (!(move.dot(slope) > tolerance * d_now.cost))
            return;

        d_trial.places.resize(n, axes());
        for (Index p = 0; p < size; ++p) {
            const Index l = p % n, axis = p / n;
            const double most = longest_step * d_cells[axis];
            d_trial.places(l, axis) =
                confine(l, axis, places()(l, axis) + std::clamp(move[p], -most, most));
        }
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
    constexpr double finest = 1e-5; // beamwidths, as is the pitch
    double pitch = std::min(d_prior.window, 1.0) / 8.0;
    int reach = static_cast<int>(std::ceil(d_prior.window / pitch));
    for (; pitch > finest; pitch /= 3.0, reach = 2) {
        bool moved = true;
        for (int sweep = 0; moved && sweep < most_sweeps; ++sweep) {
            moved = false;
            for (Index p = 0; p < d_cosines * paths(); ++p) {
                const Index l = p / d_cosines, axis = p % d_cosines;
                const double centre = places()(l, axis);
                for (int k = -reach; k <= reach; ++k) {
                    d_trial.places = places();
                    d_trial.places(l, axis) = confine(l, axis, centre + k * pitch * d_cells[axis]);
                    if (d_trial.places == places())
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

cvector path_fit::residual() const
{
    cvector out = d_data.observations;
    add_product(d_now.seen.leftCols(gain_count()), gains(), -1.0, out);
    return out;
}

/// The Gram matrix of the channels that the columns of [A, B] stand for.
cmatrix path_fit::channel_gram() const
{
    const Index n = gain_count(), each = paths(), copies = d_data.array.polarizations();
    const cmatrix over_array = adjoint_product(d_now.columns, d_now.columns);
    if (!d_data.ofdm)
        return over_array;
    const cmatrix responses = responses_and_slopes(*d_data.ofdm, places().col(d_cosines));
    const cmatrix over_band = adjoint_product(responses, responses) / double(responses.rows());
    const Index parts = 1 + axes(), delay = parts - 1;
    cmatrix out(parts * n, parts * n);
    for (Index i = 0; i < parts; ++i)
        for (Index k = 0; k < parts; ++k)
            out.block(i * n, k * n, n, n) =
                over_array.block(i % delay * n, k % delay * n, n, n)
                    .cwiseProduct(
                        over_band.block((i == delay) * each, (k == delay) * each, each, each)
                            .replicate(copies, copies));
    return out;
}

double path_fit::error_at(const cvector& gains, double noise_variance, bool confined) const
{
    const Index n = gain_count(), fixed = d_prior.window > 0.0 ? 0 : d_cosines;
    const Index moving = axes() - fixed, slopes = moving * n, size = moving * paths();
    const cmatrix gram = channel_gram();
    const auto steering = gram.topLeftCorner(n, n);
    const double of_gains =
        noise_variance *
        d_now.root.conjugate().cwiseProduct(product(steering, d_now.root)).sum().real();
    if (size == 0 || !(noise_variance > 0.0))
        return of_gains;

    // How ĥ moves with each place once the gains have followed it.
    const auto followed = d_now.solved.middleCols(fixed * n, slopes);
    cmatrix moves = gram.rightCols(slopes);
    add_product(gram.leftCols(n), followed, -1.0, moves);
    const rmatrix overlaps =
        real_gram(moves.bottomRows(slopes) - adjoint_product(followed, moves.topRows(n)), gains,
                  paths(), moving);
    rmatrix hessian = curvature(gains).bottomRightCorner(size, size);
    for (Index p = 0; p < size; ++p) {
        const Index l = p % paths(), axis = fixed + p / paths();
        // A place that the pilots do not see is still somewhere in its window.
        const double reach = axis < d_cosines ? d_prior.window * d_cells[axis]
                                              : 0.5 * double(d_data.ofdm->cyclic_prefix() + 2);
        if (confined && d_prior.place_weights(l, axis) == 0.0)
            hessian(p, p) += 1.5 * noise_variance / square(reach);
        hessian(p, p) = std::max(hessian(p, p), 0.0) + d_least_weight * std::abs(overlaps(p, p)) +
                        std::numeric_limits<double>::min() * 1e50;
    }
    if (fixed == 0)
        hold_on_sphere(hessian);
    const rmatrix root = inverse_root(hessian.cast<complex>()).real();
    const rmatrix covariance = 0.5 * noise_variance * (root * root.transpose());
    return of_gains + std::max(covariance.cwiseProduct(overlaps).sum(), 0.0);
}

double path_fit::bound(const cvector& gains) const
{
    const double error = error_at(gains, 1.0, false);
    // Past this, some direction has no more information than the least weight gave it.
    return error > 0.0 && error * d_least_weight < 1e-5 ? error : infinity;
}

estimate path_fit::result(std::optional<double> noise_variance) const
{
    estimate out = paths_to_estimate(d_data.array, d_data.ofdm, places(), gains());
    if (!noise_variance) {
        const Index held = d_prior.window == 0.0 ? d_cosines : is_on_sphere();
        const double unknowns =
            double(d_data.array.polarizations()) + 0.5 * double(axes() - held); // complex
        const double spare = double(d_data.observations.size()) - unknowns * double(paths());
        noise_variance = spare > 0.0 ? residual().squaredNorm() / spare : NAN;
    }
    out.noise_variance = *noise_variance;
    out.predicted_error = error_at(gains(), *noise_variance, true);
    return out;
}

} // namespace gr::optipilot
