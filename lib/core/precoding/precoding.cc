// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoding.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "core/numeric/stream_kernels.h"

#include <gnuradio/optipilot/core/users.h>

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
    const double norm = channels.norm();
    if (!(norm > 0.0 && std::isfinite(norm)))
        refuse("channel has norm ", norm, "; expected a direction to send in");
    return channels.conjugate() / norm;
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
