// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <optional>

namespace gr::optipilot
{

/// What one user saw of one frame's pilots: y = Mᴴh + n, times a phase that may be new each frame.
struct report {
    Index frame;
    const cmatrix& pilots;
    const cvector& observations;
    std::optional<double> noise_variance; ///< as given or reported, in this frame or earlier
    double quantization_variance = 0.0;   ///< that the feedback has added to each observation
};

} // namespace gr::optipilot
