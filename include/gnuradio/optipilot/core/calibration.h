// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <string>
#include <vector>

namespace gr::optipilot
{

/// The outcome of one calibration.
struct calibration_result {
    cvector gains; ///< of each transmit chain: mean power 1, and antenna 0 at phase 0
    Index soundings = 0;
    double error_db = 0.0; ///< the gains' relative error, predicted from the soundings' scatter
    bool usable = false;   ///< false if the soundings have next to nothing in common
    std::vector<std::string> warnings; ///< reasons to doubt the gains; none for a good fit
    /// Each chain's delay in samples, with a mean of 0. Empty if none stands out of the noise.
    rvector skew = {};
    /// The strongest still reflection that the levels allow for. Unless a warning names it, it may
    /// as well be the chains' own levels, and `error_db` leaves it out.
    double reflection_db = 0.0;
};

/// The antennas' gains as a tracker has learnt them from its ordinary reports.
struct self_calibration {
    /// As in a calibration_result. Empty while the array behaves as a calibrated one.
    cvector gains;
    double error_db; ///< their expected error, apart from a slope of the phases; NaN without gains
    Index reports;   ///< that they rest on
    /// Whether all paths' cosines are shifted by one unknown amount, which no beam depends on.
    bool has_angle_offset;
};

} // namespace gr::optipilot
