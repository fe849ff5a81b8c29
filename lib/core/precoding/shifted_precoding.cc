// SPDX-License-Identifier: GPL-3.0-or-later
#include "shifted_precoding.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{

hybrid_beams steer_through(const shifter_network& network, const cmatrix& channels,
                           const rvector& noise_variances)
{
    network.check_users(channels.cols());
    check_finite("channels", channels);
    std::vector<Index> present;
    for (Index user = 0; user < channels.cols(); ++user)
        if (!channels.col(user).isZero(0.0))
            present.push_back(user);
    if (present.empty())
        return {shifter_steps::Zero(network.size()),
                cmatrix::Zero(network.chains(), channels.cols())};
    const cmatrix wanted = channels(Eigen::seqN(0, channels.rows()), present).conjugate();
    hybrid_beams out = network.nearest(wanted.colwise().normalized());

    // On an orthonormal basis of the chains' beams, power is the same before and after the
    // shifters.
    const cmatrix beams = network.matrix(out.steps);
    cmatrix gram = adjoint_product(beams, beams);
    gram.diagonal() *= 1.0 + 1e-9;
    const cmatrix root = inverse_root(gram);
    out.baseband = product(
        root, zero_forcing_weights(product(beams, root).transpose() * channels, noise_variances));
    return out;
}

cmatrix shifted_weights(const phase_shifters& shifters, const cmatrix& channels,
                        const rvector& noise_variances)
{
    const shifter_network network(shifters, channels.rows());
    return network.radiated(steer_through(network, channels, noise_variances));
}

} // namespace gr::optipilot
