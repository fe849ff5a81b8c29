// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::optipilot
{

/// How a simulated channel couples a panel's polarisations, at +45° and −45°, to the user's linear
/// antenna. An array of one polarisation ignores it.
struct cross_polarization {
    /// Of each path: the power that keeps its polarisation, over the power that crosses.
    double cross_polar_db = 8.0;
    double slant = 0.0;      ///< of the user's antenna, in radians from the vertical
    double slant_rate = 0.0; ///< radians a second
};

} // namespace gr::optipilot
