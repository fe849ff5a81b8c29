// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/users.h>

namespace gr::optipilot
{

/// What lies between a few radio chains and the antennas. Antenna n carries Σᵣ exp(j·φₙᵣ)·sᵣ over
/// the chains r that reach it, where each φ is one of 2^bits even steps.
struct phase_shifters {
    Index bits;
    Index chains = 1;
    /// Each chain then reaches its own N/chains neighbours. Otherwise each reaches all antennas.
    bool subarrays = false;
};

/// As design_shared_pilots(), for symbols that these shifters can send. It lowers the same bound,
/// from the unconstrained design as its start.
cmatrix design_shifted_pilots(const antenna_array& array, const phase_shifters& shifters,
                              const std::vector<user_paths>& users,
                              strategy kind = strategy::robust, double power = 1.0,
                              std::optional<Index> most_symbols = std::nullopt);

/// As zero_forcing_weights(), from one setting of the shifters. Each user needs a chain.
cmatrix shifted_weights(const phase_shifters& shifters, const cmatrix& channels,
                        const rvector& noise_variances);

} // namespace gr::optipilot
