// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/ula.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Turns a frame's `truth` and `estimate` into four vectors to plot, in dB over azimuths from −90°
/// to 90°: |e(φ)ᴴh|², |e(φ)ᴴĥ|², and a spike of |β|² at each true and each estimated path.
/// When the plot falls behind, only the newest frame is drawn.
class spectrum_probe : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<spectrum_probe>;

    /// \param angle "azimuth" or "elevation". Where the array resolves both, each point has the
    ///              highest power along the other.
    static sptr make(const antenna_array& array, Index points = 1024,
                     const std::string& angle = "azimuth");
};

} // namespace gr::optipilot
