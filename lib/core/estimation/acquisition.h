// SPDX-License-Identifier: GPL-3.0-or-later
// Finding paths in one report, by greedy pursuit.
#pragma once

#include "core/model/spectrum.h"
#include "path_fit.h"

#include <functional>

namespace gr::optipilot
{

/// The best place for one more path.
struct path_peak {
    rvector place;
    double energy = 0.0; ///< of the residual, that a path there would explain
    double power = 0.0;  ///< that path's |β|²
    double median = 0.0; ///< of `energy` over the directions at that delay
};

/// Adds the residual's strongest place and refits all paths, for as long as `admit` agrees.
/// To agree, it adds the path to the prior that it is given.
void pursue_paths(path_fit& fit, angle_spectrum& grid, Index most_paths, int newton_steps,
                  double tolerance,
                  const std::function<bool(const path_peak&, path_prior&)>& admit);

/// As the public acquire_paths(), without its checks.
/// \param against_rest paths must stand out of the rest of the channel too, and there may be none
estimate find_paths(const antenna_array& array, const cvector& channel,
                    std::optional<double> noise_variance, Index most_paths, bool against_rest);

/// Starts the fit from these directions, each at its best delay. Returns for each of them which
/// path of the fit began from it.
std::vector<Index> search_delays(path_fit& fit, const rmatrix& cosines);

} // namespace gr::optipilot
