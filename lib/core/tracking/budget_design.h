// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_memory.h"

#include <gnuradio/optipilot/core/design.h>

namespace gr::optipilot
{

/// Orthogonal beams with the energy that each deserves.
struct beam_plan {
    cmatrix beams;
    rvector coverage; ///< the share of each grid direction that lies in their span
};

/// A user for whom beams are planned.
struct listener {
    channel_memory* memory;
    double noise_variance;
    double weight;  ///< of its error, counted in its own noise variances
    bool searching; ///< use every place, to sweep for a channel that was lost
};

/// The paper's design for a fixed length. The variation space of the remembered paths competes
/// with the clutter's directions for at most `most_beams` places, and `energy` is shared among
/// the winners so as to minimise the Bayesian bound. Several users' spaces are pooled, and the
/// bound is the weighted sum of theirs.
beam_plan plan_beams(const std::vector<listener>& users, strategy kind, Index most_beams,
                     double energy);

} // namespace gr::optipilot
