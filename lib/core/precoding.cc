// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoding.h"

#include "checks.h"
#include "stream_kernels.h"

namespace gr::optipilot
{

Eigen::VectorXcf reference_symbols(Index count)
{
    cvector out(count);
    for (Index k = 0; k < count; ++k)
        out[k] = std::polar(1.0, -pi * double(k * (k + count % 2)) / double(count));
    return out.cast<std::complex<float>>();
}

cmatrix maximum_ratio(const cmatrix& channels)
{
    const double norm = channels.norm();
    if (!(norm > 0.0 && std::isfinite(norm)))
        refuse("channel has norm ", norm, "; expected a direction to send in");
    return channels.conjugate() / norm;
}

beamformer::beamformer(const cmatrix& weights)
{
    d_antennas = weights.rows();
    d_users = weights.cols();
    d_weights.resize(weights.size() * sizeof(std::complex<float>) / sizeof(cache_line) + 1);
    Eigen::Map<Eigen::MatrixXcf>(reinterpret_cast<std::complex<float>*>(d_weights.data()),
                                 d_antennas, d_users) = weights.cast<std::complex<float>>();
}

void beamformer::apply(const std::complex<float>* symbols, Index items,
                       std::complex<float>* out) const
{
    stream_kernels().spread(reinterpret_cast<const std::complex<float>*>(d_weights.data()),
                            d_antennas, d_users, symbols, items, out);
}

} // namespace gr::optipilot
