// SPDX-License-Identifier: GPL-3.0-or-later
// A user's timing shifts all delays together, and anew in each frame, as its oscillator does the
// phase. Delays are in samples, and `rates` each observation's radians for one.
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// One Newton step towards the delay of `seen` behind `expected`, whatever their phases.
double step_to_delay(const Eigen::Ref<const cvector>& seen,
                     const Eigen::Ref<const cvector>& expected, const rvector& rates);
/// That delay, within ±`reach` of `usual`. Another peak must be clearly higher than the nearest.
double find_delay(const cvector& seen, const cvector& expected, const rvector& rates, double usual,
                  double reach);
void undo_delay(double delay, const rvector& rates, cvector& seen);

} // namespace gr::optipilot
