// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoding.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "core/numeric/stream_kernels.h"

#include <gnuradio/optipilot/core/users.h>

#include <array>
#include <vector>

namespace gr::optipilot
{

Eigen::VectorXcf reference_symbols(Index count, Index user)
{
    cvector out(count);
    for (Index k = 0; k < count; ++k)
        out[k] = std::polar(1.0, -pi * double(k * (k + count % 2 + 2 * user)) / double(count));
    return out.cast<std::complex<float>>();
}

cmatrix maximum_ratio(const cmatrix& channels)
{
    const Eigen::ArrayXd norms = channels.colwise().norm();
    return channels.conjugate() * (norms > 0.0).select(norms.inverse(), 0.0).matrix().asDiagonal();
}

cmatrix zero_forcing_weights(const cmatrix& channels, const rvector& noise_variances)
{
    check_range("the number of antennas", channels.rows(), 1, antenna_limit);
    const Index users = check_range("the number of users", channels.cols(), 1, user_limit);
    check_finite("channels", channels);
    if (noise_variances.size() != users)
        refuse("there are ", noise_variances.size(), " noise variances for ", users,
               " users; expected one for each");
    const rvector norms = channels.colwise().norm();
    const auto served = static_cast<double>((norms.array() > 0.0).count());

    // On unit channels, so that users of very different strength stay well conditioned.
    cmatrix directions = channels.conjugate();
    rvector loading = rvector::Ones(users);
    for (Index k = 0; k < users; ++k) {
        check_noise_variance(noise_variances[k]);
        if (norms[k] > 0.0) {
            directions.col(k) /= norms[k];
            loading[k] = std::clamp(served * noise_variances[k] / norms[k] / norms[k], 1e-9, 1e9);
        }
    }
    cmatrix gram = adjoint_product(directions, directions);
    gram.diagonal() += loading;
    const cmatrix root = inverse_root(gram);
    cmatrix weights = product(product(directions, root), root.adjoint());
    for (Index k = 0; k < users; ++k)
        weights.col(k) *= norms[k] > 0.0 ? 1.0 / (std::sqrt(served) * weights.col(k).norm()) : 0.0;
    return weights;
}

void apply_weights(const Eigen::MatrixXcf& weights, const std::complex<float>* symbols, Index items,
                   std::complex<float>* out)
{
    const Index users = weights.cols();
    std::array<const std::complex<float>*, user_limit> streams, beams;
    for (Index user = 0; user < users; ++user) {
        streams[user] = symbols + user;
        beams[user] = weights.col(user).data();
    }
    const outer_sum sum{streams.data(), beams.data(), users, items, weights.rows(), users};
    stream_kernels().spread(&sum, out);
}

double peak_of(const Eigen::Ref<const Eigen::MatrixXcf>& values)
{
    const auto peak_power = [](const std::complex<float>* x, Index count) {
        float power;
        stream_kernels().peak_power(x, count, &power);
        return std::isfinite(power) ? double{power} : INFINITY;
    };
    const Index runs = values.outerStride() == values.rows() ? 1 : values.cols();
    double largest = 0.0;
    for (Index run = 0; run < runs; ++run)
        largest = std::max(
            largest, peak_power(values.data() + run * values.outerStride(), values.size() / runs));
    return std::sqrt(largest);
}

double peak_after_weights(const Eigen::MatrixXcf& weights,
                          const Eigen::Ref<const Eigen::MatrixXcf>& symbols, double harmless)
{
    const double largest = peak_of(symbols);
    if (weights.cols() == 1 || std::isinf(largest))
        return std::isinf(largest) ? largest : largest * peak_of(weights);

    // Only antennas on which all users could add up to too much need their samples formed.
    const Eigen::VectorXf bounds = weights.cwiseAbs2().cwiseSqrt().rowwise().sum();
    std::vector<Index> risky;
    for (Index n = 0; n < bounds.size(); ++n)
        if (bounds[n] * largest > harmless)
            risky.push_back(n);
    if (risky.empty())
        return harmless;
    while (risky.size() % 4 != 0) // whole registers are faster than their parts
        risky.push_back(risky.back());
    const Eigen::MatrixXcf chosen = weights(risky, Eigen::seqN(0, weights.cols()));
    const Index batch = std::max<Index>(2048 / chosen.rows(), 4); // within the first cache
    Eigen::MatrixXcf formed(chosen.rows(), batch);
    double peak = 0.0;
    for (Index first = 0; first < symbols.cols(); first += batch) {
        const Index count = std::min(batch, symbols.cols() - first);
        apply_weights(chosen, symbols.col(first).data(), count, formed.data());
        peak = std::max(peak, peak_of(formed.leftCols(count)));
    }
    return peak;
}

} // namespace gr::optipilot
