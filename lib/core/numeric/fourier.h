// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

struct fftw_plan_s;

namespace gr::optipilot
{

/// FFTW's transforms of one size, without scaling, between two vectors of that size.
class fourier_transform
{
public:
    /// With `rows`, in two dimensions, of so many runs of `size` entries.
    explicit fourier_transform(Index size, Index rows = 1);

    void forward(const cvector& in, cvector& out) const;
    void backward(const cvector& in, cvector& out) const;

private:
    fftw_plan_s *d_forward, *d_backward;
};

} // namespace gr::optipilot
