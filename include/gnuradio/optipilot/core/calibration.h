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
};

} // namespace gr::optipilot
