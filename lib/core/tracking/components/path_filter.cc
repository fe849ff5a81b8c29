// SPDX-License-Identifier: GPL-3.0-or-later
// The Kalman filter of a path_filter.
#include "path_filter.h"

#include <Eigen/Cholesky>
#include <numeric>

namespace gr::optipilot
{
namespace
{

/// Gives a filter the one observation that would have moved its value as far, and lowered its
/// variance by `reduction`, and then the moments themselves.
template <typename Filter>
void hand_over(Filter& filter, const typename Filter::moments& after, double reduction)
{
    const auto& before = filter.now();
    if (const double share = reduction / before.variance(); share > 1e-12 && share < 1.0)
        filter.observe(before.value() + (after.value() - before.value()) / share,
                       share / (before.variance() - reduction));
    filter.assign(after);
}

} // namespace

double path_filter::power() const
{
    return std::accumulate(d_paths.begin(), d_paths.end(), 0.0,
                           [](double sum, const path& each) { return sum + each.gain.power(); });
}

Index path_filter::strongest() const
{
    const auto is_weaker = [](const path& a, const path& b) {
        return a.gain.power() < b.gain.power();
    };
    return std::max_element(d_paths.begin(), d_paths.end(), is_weaker) - d_paths.begin();
}

rmatrix path_filter::places() const
{
    return rmatrix::NullaryExpr(size(), axes(), [&](Index l, Index axis) {
        return d_paths[l].origin[axis] + d_paths[l].offsets[axis].now().value();
    });
}

Eigen::Matrix4d path_filter::real_form(const two_by_two<complex>& matrix)
{
    Eigen::Matrix4d out;
    for (int row = 0; row < 2; ++row)
        for (int column = 0; column < 2; ++column) {
            const complex z = matrix(row, column);
            out.block<2, 2>(2 * row, 2 * column) << z.real(), -z.imag(), z.imag(), z.real();
        }
    return out;
}

rvector path_filter::means() const
{
    rvector out(width() * size());
    for (Index l = 0; l < size(); ++l) {
        for (Index p = 0; p < d_polarizations; ++p) {
            const auto& gain = d_paths[l].gain[p].now().mean;
            out.segment<4>(width() * l + 4 * p) << gain(0).real(), gain(0).imag(), gain(1).real(),
                gain(1).imag();
        }
        for (Index axis = 0; axis < axes(); ++axis)
            out.segment<2>(width() * l + gain_width() + 2 * axis) =
                d_paths[l].offsets[axis].now().mean;
    }
    return out;
}

void path_filter::assign(const rvector& means, const rvector& reductions)
{
    const auto reduction = [&](Index at, Index count) {
        return reductions.size() > 0 ? reductions.segment(at, count).sum() : 0.0;
    };
    for (Index l = 0, at = 0; l < size(); ++l) {
        for (Index p = 0; p < d_polarizations; ++p, at += 4) {
            const Eigen::Vector2cd gain(complex(means[at], means[at + 1]),
                                        complex(means[at + 2], means[at + 3]));
            const auto covariance = Eigen::Matrix2cd::NullaryExpr([&](Index row, Index column) {
                return complex_form(d_covariance.block<2, 2>(at + 2 * row, at + 2 * column));
            });
            hand_over(d_paths[l].gain[p], {gain, covariance}, reduction(at, 2));
        }
        for (Index axis = 0; axis < axes(); ++axis, at += 2)
            hand_over(d_paths[l].offsets[axis],
                      {means.segment<2>(at), d_covariance.block<2, 2>(at, at)}, reduction(at, 1));
    }
}

std::vector<path_filter::coefficient> path_filter::coefficients(double time,
                                                                const cvector& gains) const
{
    const Index count = gains.size();
    std::vector<coefficient> rows((1 + axes()) * count);
    const complex j(0.0, 1.0);
    for (Index l = 0; l < size(); ++l) {
        const auto turn = d_paths[l].gain.step(time).transition;
        for (Index p = 0; p < d_polarizations; ++p)
            rows[p * size() + l] = {
                width() * l + 4 * p,
                Eigen::Vector4cd(turn(0, 0), j * turn(0, 0), turn(0, 1), j * turn(0, 1))};
        for (Index axis = 0; axis < axes(); ++axis) {
            const auto move = d_paths[l].offsets[axis].step(time, 1.0).transition;
            for (Index k = l; k < count; k += size())
                rows[(1 + axis) * count + k] = {width() * l + gain_width() + 2 * axis,
                                                gains[k] * move.row(0).transpose()};
        }
    }
    return rows;
}

cmatrix path_filter::cross_covariance(const std::vector<coefficient>& rows) const
{
    cmatrix out = cmatrix::Zero(d_covariance.rows(), Index(rows.size()));
    for (Index k = 0; k < out.cols(); ++k)
        for (Index entry = 0; entry < rows[k].weights.size(); ++entry)
            if (const complex weight = rows[k].weights[entry]; weight != 0.0)
                out.col(k) += std::conj(weight) * d_covariance.col(rows[k].first + entry);
    return out;
}

path_moments path_filter::at(double time) const
{
    const Index gains = d_polarizations * size(), count = (1 + axes()) * gains;
    path_moments out{rmatrix(size(), axes()), cvector(gains), cmatrix(count, count)};
    for (Index l = 0; l < size(); ++l)
        by_polarization(out.gains, size()).row(l) = d_paths[l].gain.value_at(time).transpose();
    const std::vector<coefficient> rows = coefficients(time, out.gains);
    const cmatrix cross = cross_covariance(rows).adjoint();
    for (Index k = 0; k < count; ++k)
        product(cross.middleCols(rows[k].first, rows[k].weights.size()),
                rows[k].weights.conjugate(), out.covariance.col(k));

    // The process noise adds to that, and so does the product of a gain's error and a place's.
    for (Index l = 0; l < size(); ++l) {
        const path& each = d_paths[l];
        const auto block = [&](Index part) {
            const auto own = Eigen::seqN(part * gains + l, d_polarizations, size());
            return out.covariance(own, own);
        };
        const auto [turn, fading] = each.gain.step(time);
        const coherency_matrix powers = each.gain.process_powers();
        const jones_vector gain = by_polarization(out.gains, size()).row(l).transpose();
        jones_vector variances(d_polarizations);
        for (Index p = 0; p < d_polarizations; ++p)
            variances[p] =
                each.gain[p].now().after({turn, powers(p, p).real() * fading}).variance();
        block(0) += fading(0, 0).real() * powers;
        for (Index axis = 0; axis < axes(); ++axis) {
            const auto move = each.offsets[axis].step(time, extent(axis));
            const auto offset = each.offsets[axis].now().after(move);
            out.places(l, axis) = each.origin[axis] + offset.mean(0);
            coherency_matrix added = gain.lazyProduct(gain.adjoint());
            added *= move.noise(0, 0);
            added.diagonal() += offset.variance() * variances;
            block(1 + axis) += added;
        }
    }
    out.covariance.diagonal() = out.covariance.diagonal().real().cwiseMax(1e-300);
    return out;
}

void path_filter::advance(double frames)
{
    rmatrix transitions = rmatrix::Zero(width(), width() * size()), noises = transitions;
    for (Index l = 0; l < size(); ++l) {
        path& each = d_paths[l];
        const auto [turn, fading] = each.gain.step(frames);
        const coherency_matrix powers = each.gain.process_powers();
        for (Index p = 0; p < d_polarizations; ++p) {
            transitions.block<4, 4>(4 * p, width() * l + 4 * p) = real_form(turn).transpose();
            for (Index q = 0; q < d_polarizations; ++q)
                noises.block<4, 4>(4 * p, width() * l + 4 * q) =
                    0.5 * real_form(powers(p, q) * fading);
        }
        each.history.advance(each.gain, frames);
        each.gain.advance(frames);
        for (Index axis = 0, at = gain_width(); axis < axes(); ++axis, at += 2) {
            const auto [move, drift] = each.offsets[axis].step(frames, extent(axis));
            transitions.block<2, 2>(at, width() * l + at) = move.transpose();
            noises.block<2, 2>(at, width() * l + at) = drift;
            each.offsets[axis].advance(frames, extent(axis));
        }
    }
    // F·P·Fᵀ = (P·Fᵀ)ᵀ·Fᵀ, and F has one block for each path.
    rmatrix half(d_covariance.rows(), d_covariance.cols());
    for (int side = 0; side < 2; ++side) {
        half.setZero();
        for (Index at = 0; at < half.cols(); at += width())
            add_real_product(d_covariance.middleCols(at, width()),
                             transitions.middleCols(at, width()), 1.0,
                             half.middleCols(at, width()));
        d_covariance = half.transpose();
    }
    d_covariance = 0.5 * (d_covariance + half);
    for (Index at = 0; at < half.cols(); at += width())
        d_covariance.block(at, at, width(), width()) += noises.middleCols(at, width());
}

void path_filter::update(evidence given)
{
    if (size() == 0)
        return;
    if (given.seen.rows() > given.seen.cols()) { // only the part in the variation space counts
        ordered_basis span(given.seen.rows(), given.seen.cols());
        for (const auto& column : given.seen.colwise())
            span.add(column);
        given.residual = adjoint_product(span.vectors(), given.residual);
        given.observed = adjoint_product(span.vectors(), given.observed);
        given.seen = adjoint_product(span.vectors(), given.seen);
    }
    // The observations' real and imaginary parts, each with a noise variance of ½.
    const std::vector<coefficient> rows = coefficients(given.time, given.gains);
    const cmatrix both = product(cross_covariance(rows), given.seen.adjoint());
    const Index count = 2 * both.cols();
    rmatrix gain(both.rows(), count), covariance(count, count);
    gain << both.real(), -both.imag();
    cmatrix moved(count, Index(rows.size()));
    for (Index k = 0; k < moved.cols(); ++k)
        moved.col(k) = gain.middleRows(rows[k].first, rows[k].weights.size())
                           .transpose()
                           .lazyProduct(rows[k].weights);
    moved = product(moved, given.seen.transpose());
    covariance << moved.real(), moved.imag();
    covariance.diagonal().array() += 0.5;
    const Eigen::LLT<Eigen::MatrixXd> root(covariance);
    if (root.info() != Eigen::Success)
        return;
    rmatrix whitened(count, 3);
    whitened << given.residual.real(), given.observed.real(), -given.observed.imag(),
        given.residual.imag(), given.observed.imag(), given.observed.real();
    root.matrixL().solveInPlace(whitened);
    root.matrixU().solveInPlace<Eigen::OnTheRight>(gain);
    const rmatrix steps = gain * whitened;

    rvector state = means();
    for (Index l = 0; l < size(); ++l)
        state.segment(width() * l, gain_width()) *= given.old_weight;
    add_real_product(gain, gain.transpose(), -1.0, d_covariance);
    add_real_product(steps.rightCols(2),
                     given.phasor_variances.asDiagonal() * steps.rightCols(2).transpose(), 1.0,
                     d_covariance);
    assign(state + steps.col(0), given.time == 0.0
                                     ? rvector(given.efficiency * gain.rowwise().squaredNorm())
                                     : rvector());
}

void path_filter::scale(double factor)
{
    for (Index l = 0; l < size(); ++l) {
        d_covariance.middleCols(width() * l, gain_width()) *= factor;
        d_covariance.middleRows(width() * l, gain_width()) *= factor;
        d_paths[l].gain.scale(factor);
        d_paths[l].history.clear();
    }
}

void path_filter::disturb(double share)
{
    for (Index l = 0; l < size(); ++l)
        for (Index p = 0; p < d_polarizations; ++p)
            d_covariance.diagonal().segment<2>(width() * l + 4 * p).array() +=
                0.5 * share * d_paths[l].gain.power() / double(d_polarizations);
    assign(means());
}

} // namespace gr::optipilot
