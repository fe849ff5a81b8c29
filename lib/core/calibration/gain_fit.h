// SPDX-License-Identifier: GPL-3.0-or-later
// Measuring and undoing the antennas' gains g. An uncalibrated array turns h into g∘h.
#pragma once

#include "skew_fit.h"

#include <gnuradio/optipilot/core/array.h>
#include <gnuradio/optipilot/core/calibration.h>

namespace gr::optipilot
{

struct correction {
    cvector weights;         ///< ∝ 1/g, with mean power 1
    std::vector<Index> dead; ///< antennas too weak to make up for: only their phase is corrected
};
correction correction_for(const cvector& gains, Index antennas);
/// As "antenna 3" or "antennas 3, 5".
std::string name_antennas(const std::vector<Index>& antennas);
/// As "antenna 3 is more than ... below ...".
std::string describe_dead(const std::vector<Index>& dead);

/// \param scatter Σ h·hᴴ over the soundings, each of norm 1 and of any phase
/// \param weights what a corrector applied meanwhile
/// \param skewed  the channel and its error, where delays spoil the scatter's own
calibration_result fit_gains(const antenna_array& array, double azimuth, double elevation,
                             const cmatrix& scatter, Index soundings, const cvector& weights,
                             const std::optional<skew_fit::outcome>& skewed);

} // namespace gr::optipilot
