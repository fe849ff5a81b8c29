// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoding.h"

#include "checks.h"

namespace gr::optipilot
{
namespace
{

#if defined(__x86_64__) && defined(__GLIBC__)
__attribute__((target_clones("avx2", "default")))
#endif
void spread(const float* weights, const float* turned, Index length, Index users,
            const std::complex<float>* symbols, Index items, float* __restrict out)
{
    for (Index t = 0; t < items; ++t, symbols += users, out += length) {
        const float real = symbols[0].real(), imaginary = symbols[0].imag();
#pragma GCC unroll 4
        for (Index i = 0; i < length; ++i)
            out[i] = real * weights[i] + imaginary * turned[i];
        for (Index user = 1; user < users; ++user)
            for (Index i = 0; i < length; ++i)
                out[i] += symbols[user].real() * weights[user * length + i] +
                          symbols[user].imag() * turned[user * length + i];
    }
}

} // namespace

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

void beamformer::set_weights(const cmatrix& weights)
{
    d_antennas = weights.rows();
    d_users = weights.cols();
    const auto store = [&](std::vector<cache_line>& lines, complex turn) {
        lines.resize(weights.size() * sizeof(std::complex<float>) / sizeof(cache_line) + 1);
        Eigen::Map<Eigen::MatrixXcf>(reinterpret_cast<std::complex<float>*>(lines.data()),
                                     d_antennas, d_users) =
            (turn * weights).cast<std::complex<float>>();
    };
    store(d_weights, 1.0);
    store(d_turned, {0.0, 1.0});
}

void beamformer::apply(const std::complex<float>* symbols, Index items,
                       std::complex<float>* out) const
{
    spread(reinterpret_cast<const float*>(d_weights.data()),
           reinterpret_cast<const float*>(d_turned.data()), 2 * d_antennas, d_users, symbols, items,
           reinterpret_cast<float*>(out));
}

} // namespace gr::optipilot
