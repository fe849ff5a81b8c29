// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "window_fit.h"

namespace gr::optipilot
{

/// Finds a path that is too weak for any one report, by adding up what the known paths leave of the
/// window's reports, in phase, for each direction and Doppler shift.
/// \param lowest, highest the Doppler shifts between which a path is likely
/// \param delays          to try, in samples; on one carrier, a single 0
std::optional<steady_path> search_doppler(const antenna_array& array, angle_spectrum& grid,
                                          const report_window& window, const cvector& residuals,
                                          double lowest, double highest, const rvector& delays);

} // namespace gr::optipilot
