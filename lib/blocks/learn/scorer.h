// SPDX-License-Identifier: GPL-3.0-or-later
// The Base Station's scores. It is not installed: Python's base_station is the interface.
#pragma once

#include "blocks/base/station_part.h"

namespace gr::optipilot
{

/// `sent`, `feedback` and `receipt` in; each `score` out, under its frame's strategy.
/// \param probes     1 on one carrier
/// \param places     for pilots and data in a frame
/// \param air_length of a whole frame, in symbols or, for OFDM, in samples
station_part::sptr make_scorer(Index antennas, Index probes, Index places, Index air_length,
                               Index users);

} // namespace gr::optipilot
