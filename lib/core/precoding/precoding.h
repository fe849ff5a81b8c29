// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

inline constexpr Index reference_limit = 4096, usual_references = 16;

/// The known symbols that start each frame's data: a Zadoff-Chu sequence, whose modulus is 1 and
/// whose spectrum is as flat as the payload's. Each user's is shifted in frequency by its number,
/// which makes those of up to `count` users orthogonal.
Eigen::VectorXcf reference_symbols(Index count, Index user = 0);

/// Weights of power 1 for the channel in each column, or zeros for none. The air applies no
/// conjugate, so the weights do.
cmatrix maximum_ratio(const cmatrix& channels);

/// zero_forcing_weights() on each subcarrier, for checked arguments. A column runs through the
/// antennas of one subcarrier after another.
cmatrix zero_forcing_over_band(const cmatrix& channels, Index antennas,
                               const rvector& noise_variances);

/// x[t] = W·s[t], where s[t] holds a symbol for each column of W.
void apply_weights(const Eigen::MatrixXcf& weights, const std::complex<float>* symbols, Index items,
                   std::complex<float>* out);

/// The largest modulus in W·S, or infinity if that is not finite. Anything up to `harmless` may be
/// returned in place of a smaller value, which spares forming most of the product.
double peak_after_weights(const Eigen::MatrixXcf& weights,
                          const Eigen::Ref<const Eigen::MatrixXcf>& symbols, double harmless);

/// The largest modulus, or infinity if any is not finite.
double peak_of(const Eigen::Ref<const Eigen::MatrixXcf>& values);

} // namespace gr::optipilot
