// SPDX-License-Identifier: GPL-3.0-or-later
// One array and several users, on one carrier.
#pragma once

#include <gnuradio/optipilot/core/design.h>

#include <vector>

namespace gr::optipilot
{

inline constexpr Index user_limit = 64;

struct user_paths {
    rvector azimuths;
    std::optional<cvector> gains = std::nullopt; ///< predicted; only `minimal` reads them
    double weight = 1.0;                         ///< of its bound in the sum
    rvector elevations = {};
};

/// One sequence M for all users, with ‖M‖²_F = power, that minimises the weighted sum of their
/// CRBs at equal noise. `minimal` takes the bound at the given gains, and `robust` for any phases.
/// Users who share directions share symbols.
///
/// \param most_symbols below the union's length, users' beams are superposed. It must hold the
///                     longest design of a user alone.
cmatrix design_shared_pilots(const antenna_array& array, const std::vector<user_paths>& users,
                             strategy kind = strategy::robust, double power = 1.0,
                             std::optional<Index> most_symbols = std::nullopt);

/// Regularised zero-forcing weights W of shape (N, users), from one channel in each column. The
/// antennas carry W·s, and user k receives hₖᵀ·W·s. Users share a power of 1 equally, but for
/// those whose channel is zero, who get none. For one user this is maximum ratio.
///
/// \param noise_variances at each user's receiver; zeros give plain zero-forcing
cmatrix zero_forcing_weights(const cmatrix& channels, const rvector& noise_variances);

} // namespace gr::optipilot
