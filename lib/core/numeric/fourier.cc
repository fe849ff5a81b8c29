// SPDX-License-Identifier: GPL-3.0-or-later
#include "fourier.h"

#include <fftw3.h>

#include <map>
#include <mutex>
#include <tuple>

namespace gr::optipilot
{
namespace
{

/// FFTW leaves the input of such a transform as it is, but does not declare it const.
fftw_complex* raw(const cvector& values)
{
    return reinterpret_cast<fftw_complex*>(const_cast<complex*>(values.data()));
}

/// Plans are shared and never freed. FFTW's planner is not thread-safe, but running a plan is.
/// Planning by estimate, not by timing, keeps the rounding the same from run to run.
fftw_plan plan_for(Index size, Index rows, int sign)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::tuple<Index, Index, int>, fftw_plan>;
    const std::lock_guard lock(mutex);
    fftw_plan& plan = plans[{size, rows, sign}];
    if (!plan) {
        fftw_make_planner_thread_safe(); // other code in the process may plan too
        cvector in(size * rows), out(size * rows);
        plan = fftw_plan_dft_2d(static_cast<int>(rows), static_cast<int>(size), raw(in), raw(out),
                                sign, FFTW_ESTIMATE);
    }
    return plan;
}

} // namespace

fourier_transform::fourier_transform(Index size, Index rows)
    : d_forward(plan_for(size, rows, FFTW_FORWARD)), d_backward(plan_for(size, rows, FFTW_BACKWARD))
{
}

void fourier_transform::forward(const cvector& in, cvector& out) const
{
    fftw_execute_dft(d_forward, raw(in), raw(out));
}

void fourier_transform::backward(const cvector& in, cvector& out) const
{
    fftw_execute_dft(d_backward, raw(in), raw(out));
}

} // namespace gr::optipilot
