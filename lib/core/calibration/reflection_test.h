// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <vector>

namespace gr::optipilot
{

/// A second ray makes the levels ripple along a ULA as one sine, which the chains' own levels do
/// not.
struct level_ripple {
    double spread_db = 0.0;  ///< the levels' standard deviation
    double reflection = 0.0; ///< the power, over the direct ray's, of the best such sine
    bool stands_out = false; ///< whether the chains' levels would rarely make one as good by chance
};

/// Of the polarisation that has the most.
/// \param dead antennas to leave out, in order
level_ripple ripple_of(const cvector& gains, const std::vector<Index>& dead,
                       Index per_polarization);

} // namespace gr::optipilot
