// SPDX-License-Identifier: GPL-3.0-or-later
// The `phases` tag and message.
#pragma once

#include "air/single_carrier/beam_switch.h"
#include "formats.h"

namespace gr::optipilot::formats
{

pmt::pmt_t write_phases(const shifter_steps& steps);
shifter_steps read_phases(const pmt::pmt_t& value, const shifter_network& network);

/// All of one frame's changes.
/// \param start the number of the frame's first sample
pmt::pmt_t write_phases(frame_number frame, std::uint64_t start,
                        const std::vector<air::phase_change>& changes, Index bits);

} // namespace gr::optipilot::formats
