// SPDX-License-Identifier: GPL-3.0-or-later
// The core's inner loops, once for each instruction set. The `kernel-bench` target times them
// beside Eigen and BLAS.
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <vector>

namespace gr::optipilot
{

/// Column-major, with `stride` entries from one column to the next.
template <typename Scalar>
struct matrix_span {
    Scalar* data;
    Index rows, cols, stride;

    operator matrix_span<const complex>() const { return {data, rows, cols, stride}; }
};
using input_span = matrix_span<const complex>;
using output_span = matrix_span<complex>;

/// All sets agree to within rounding: 1e-14 of the operands' norms.
struct kernel_set {
    const char* name;
    /// out = aᴴ·b
    void (*adjoint_product)(input_span a, input_span b, output_span out);
    /// out = scale·a·b, plus what was there if `accumulate`
    void (*product)(input_span a, input_span b, double scale, bool accumulate, output_span out);
    /// out[i] = first·ratioⁱ, for a ratio of magnitude 1. Rounding grows to size·1e-16.
    void (*geometric)(complex first, complex ratio, complex* out, Index size);
};

/// Those that this processor can run, fastest last.
const std::vector<kernel_set>& runnable_kernels();

inline const kernel_set& kernels()
{
    static const kernel_set& fastest = runnable_kernels().back();
    return fastest;
}

} // namespace gr::optipilot
