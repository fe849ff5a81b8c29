// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/synchronisation/frame_body.h"

#include <gnuradio/optipilot/core/band.h>

namespace gr::optipilot::air
{

/// Reads OFDM frames as one carrier's are read: first the pilots and checks as they were heard, and
/// then the data, equalised on each subcarrier.
body_maker ofdm_bodies(const band& ofdm, Index user);

} // namespace gr::optipilot::air
