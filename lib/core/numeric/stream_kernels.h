// SPDX-License-Identifier: GPL-3.0-or-later
// The loops that run on every sample, once for each instruction set. The `kernel-bench` target
// times them beside Eigen, BLAS and VOLK.
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <vector>

namespace gr::optipilot
{

/// The matrix Σᵣ leftᵣ·rightᵣᵀ. One factor of each term is a beam, and the other what it carries.
struct outer_sum {
    const std::complex<float>*const *left, *const *right; ///< `terms` vectors each
    Index terms, rows, cols;
    Index left_step = 1; ///< from one entry of a left vector to the next
};

/// One real tap of a filter, which may differ between even and odd outputs, laid out to fill the
/// widest register.
struct alignas(64) filter_tap {
    filter_tap() = default;
    filter_tap(float even, float odd)
    {
        for (int lane = 0; lane < 16; ++lane)
            lanes[lane] = lane & 2 ? odd : even;
    }
    float lanes[16];
};

/// Each output is computed alone, so results do not depend on how a stream is cut. All sets agree
/// to within rounding: 1e-6 of the operands' norms.
struct stream_kernel_set {
    using sample = std::complex<float>;

    const char* name;
    /// Writes the rows one after another.
    void (*spread)(const outer_sum* sum, sample* out);
    /// Writes row i to out[i].
    void (*spread_apart)(const outer_sum* sum, sample* const* out);
    /// out[t] = Σₖ taps[k]·in[t + k·step]
    void (*filter)(const filter_tap* taps, Index length, Index step, const sample* in, Index items,
                   sample* out);
    /// out[t] = Σₙ weights[n]·in[t, n], with no conjugate
    void (*combine)(const sample* weights, Index antennas, const sample* in, Index items,
                    sample* out);
    /// out[t] = Σᵣ a[t + r·a_step]·b[t + r·b_step]
    void (*sum_products)(const sample* a, Index a_step, const sample* b, Index b_step, Index terms,
                         Index items, sample* out);
    /// The largest |in[t]|². It is not finite if any of them is not.
    void (*peak_power)(const sample* in, Index items, float* out);
};

/// Those that this processor can run, fastest last.
const std::vector<stream_kernel_set>& runnable_stream_kernels();

inline const stream_kernel_set& stream_kernels()
{
    static const stream_kernel_set& fastest = runnable_stream_kernels().back();
    return fastest;
}

} // namespace gr::optipilot
