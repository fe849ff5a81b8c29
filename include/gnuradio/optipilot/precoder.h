// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/core/phase_shifters.h>
#include <gnuradio/optipilot/counted.h>
#include <gnuradio/optipilot/frame_timing.h>

namespace gr::optipilot
{

/// Maximum-ratio precoding: each data symbol s becomes s·conj(ĥ)/‖ĥ‖, for a pilot_inserter of the
/// same frame length. Each frame's data starts with reference symbols for the equalizer, and
/// carries the frame's design as a `pilots` tag.
///
/// ĥ comes with the designs on the `pilots` port, or on the `estimate` port, and changes only
/// between frames. Until there is one, frames are idle and the data waits. Where a design has
/// `forecasts`, ĥ is their prediction for the very frame that is sent. The tag has it as `in_use`.
///
/// With several users, an input item holds one symbol for each, and the weights are
/// zero_forcing_weights(). While others are served, the symbols of a user without ĥ are dropped.
///
/// With a band, items are resource elements, for a subcarrier_mapper behind the inserter. Each is
/// precoded on the forecast for the subcarrier that it will reach, and the guards stay empty.
class precoder : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<precoder>;

    /// \param references known symbols in each frame. They cost 10·log₁₀(1 + 1/references) dB.
    /// \param shifters   the weights are then shifted_weights()
    static sptr make(Index antennas, const frame_timing& timing = {}, Index references = 16,
                     Index users = 1, const std::optional<phase_shifters>& shifters = std::nullopt,
                     const std::optional<band>& ofdm = std::nullopt);
};

} // namespace gr::optipilot
