// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/ofdm/ofdm_layout.h"
#include "transmitter.h"

namespace gr::optipilot
{

/// Refuses a frame that does not hold what it must. Returns its layout if it is OFDM.
std::optional<air::ofdm_layout> check_frame(Index antennas, const transmitter_settings& settings);

} // namespace gr::optipilot
