// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_memory.h"

namespace gr::optipilot
{

struct frame_outcome {
    estimate result;
    /// What neither paths nor clutter explain, for each observation. About 1 if the memory is
    /// right.
    double misfit;
};

/// The paper's ML update of gains and angles, with the memory as its prior and the clutter as
/// coloured noise. The memory learns from the frame in turn.
frame_outcome update_from_pilots(channel_memory& memory, const cmatrix& pilots,
                                 const cvector& observations, double noise_variance,
                                 bool move_angles);

} // namespace gr::optipilot
