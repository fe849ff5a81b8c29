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

/// The paper's design for a fixed length. The variation space of the remembered paths competes
/// with the clutter's directions for at most `most_beams` places, and `energy` is shared among
/// the winners so as to minimise the Bayesian bound.
///
/// \param searching use every place, to sweep for a channel that was lost
beam_plan plan_beams(channel_memory& memory, strategy kind, Index most_beams, double energy,
                     double noise_variance, bool searching);

} // namespace gr::optipilot
