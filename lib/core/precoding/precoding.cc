// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoding.h"

#include "core/model/user_checks.h"
#include "core/numeric/checks.h"
#include "core/numeric/stream_kernels.h"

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
