// SPDX-License-Identifier: GPL-3.0-or-later
// The User Terminal's stream. It is not installed: Python's user_terminal is the interface.
#pragma once

#include "blocks/base/station_part.h"

#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/synchronizer.h>

#include <optional>

namespace gr::optipilot
{

/// When a simulation's frames reach the user at the latest, in samples.
struct frame_times {
    double first;
    Index spacing;
};

/// Matched filter, synchroniser, pilot extractor, equalizer and, with `packets`, their receiver in
/// one thread, with their ports, counters and samples.
/// \param due with it, a user who has yet to find the station reports each frame as missed, so that
///            a station in lockstep does not wait for a timeout
synchronizer::sptr make_terminal(Index user, const std::optional<band>& ofdm, bool packets,
                                 const std::optional<frame_times>& due);

/// The packet receiver alone, for payload symbols that have been stored.
station_part::sptr make_packet_receiver(Index user);

} // namespace gr::optipilot
