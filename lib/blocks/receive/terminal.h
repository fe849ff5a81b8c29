// SPDX-License-Identifier: GPL-3.0-or-later
// The User Terminal's stream. It is not installed: Python's user_terminal is the interface.
#pragma once

#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/synchronizer.h>

#include <optional>

namespace gr::optipilot
{

/// Matched filter, synchroniser, pilot extractor and equalizer in one thread, with their ports,
/// counters and samples.
synchronizer::sptr make_terminal(Index user, const std::optional<band>& ofdm);

} // namespace gr::optipilot
