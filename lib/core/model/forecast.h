// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// One user's channel in the frames after a report, in a form that a precoder can evaluate:
/// h(t) = Σ response · (gain + rate·t) · exp(j·doppler·t), up to a common phase, t frames on.
struct forecast {
    cmatrix responses; ///< (N, components); no components if nothing is known
    cvector gains, rates;
    rvector dopplers; ///< radians a frame
    /// The frames ahead that it was made for, at least 1. A rate is followed for twice as long.
    double horizon = 1.0;
    /// The expected ‖ĥ − h‖² after the best complex scale: 0, `horizon` and twice that many frames
    /// on, and the most that it can be. NaN where it is unknown.
    rvector errors = rvector::Constant(4, NAN);

    rvector delays = {}; ///< over a band, of each component in samples

    /// Each component's factor. Beyond twice the horizon, all but the strongest fade as the error
    /// nears its most.
    cvector weights(double ahead) const;
    cvector channel(double ahead) const;
    double error(double ahead) const;
};

} // namespace gr::optipilot
