// SPDX-License-Identifier: GPL-3.0-or-later
// The loops over the N-wide stream, once for each instruction set. VOLK's take one vector a call,
// which costs as much as the arithmetic on it.
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <vector>

namespace gr::optipilot
{

/// Each item is computed alone, so results do not depend on how a stream is cut. All sets agree to
/// within rounding: 1e-6 of the operands' norms.
struct stream_kernel_set {
    using sample = std::complex<float>;

    const char* name;
    /// out[t] = Σᵤ weights[u]·symbols[t, u], where out[t] and weights[u] have `antennas` entries
    void (*spread)(const sample* weights, Index antennas, Index users, const sample* symbols,
                   Index items, sample* out);
    /// out[t] = Σₙ weights[n]·in[t, n], with no conjugate
    void (*combine)(const sample* weights, Index antennas, const sample* in, Index items,
                    sample* out);
};

/// Those that this processor can run, fastest last.
const std::vector<stream_kernel_set>& runnable_stream_kernels();

inline const stream_kernel_set& stream_kernels()
{
    static const stream_kernel_set& fastest = runnable_stream_kernels().back();
    return fastest;
}

} // namespace gr::optipilot
