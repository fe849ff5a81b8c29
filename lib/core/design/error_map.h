// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/array.h>

#include <vector>

namespace gr::optipilot
{

/// Where the prediction of one user's channel errs.
struct error_map {
    struct path_error {
        double gain;      ///< the variance of the gain in the frame that is planned
        double next_gain; ///< the part of it that each report must measure anew
        wave_vector wave; ///< the path's power times the variance of each cosine
        complex phase;    ///< of the predicted gain
    };
    rmatrix cosines;
    std::vector<path_error> paths;

    // For each direction of a grid of `oversampling` to a beamwidth:
    static constexpr Index oversampling = 2;
    rvector clutter;           ///< power that is new in each frame; zero over a band
    rvector beams, next_beams; ///< variance of what is remembered, as for a gain
    rvector search_weights;    ///< how often it deserves a look

    double noise_variance = 0.0;
    enum { given, measured, unknown } noise = given;
    double coherence = 0.0; ///< how far the channel has a memory, from 0 to 1
    double sparsity = 1.0;  ///< how far it is a few plane waves, likewise
};

} // namespace gr::optipilot
