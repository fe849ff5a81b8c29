// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <vector>

namespace gr::optipilot
{

inline constexpr Index reference_limit = 4096;

/// The known symbols that start each frame's data: a Zadoff-Chu sequence, whose modulus is 1 and
/// whose spectrum is as flat as the payload's. Each user's is shifted in frequency by its number,
/// which makes those of up to `count` users orthogonal.
Eigen::VectorXcf reference_symbols(Index count, Index user = 0);

/// Weights W of shape (N, users) and total power 1, from one channel in each column. The air
/// applies no conjugate, so the weights do.
cmatrix maximum_ratio(const cmatrix& channels);

/// x[t] = W·s[t]
class beamformer
{
public:
    explicit beamformer(const cmatrix& weights);
    Index users() const { return d_users; }

    /// Reads one symbol for each user and writes one sample for each antenna, `items` times.
    void apply(const std::complex<float>* symbols, Index items, std::complex<float>* out) const;

private:
    struct alignas(64) cache_line { // Eigen's own alignment would split the wide loads
        float values[16];
    };

    Index d_antennas = 0, d_users = 0;
    std::vector<cache_line> d_weights;
};

} // namespace gr::optipilot
