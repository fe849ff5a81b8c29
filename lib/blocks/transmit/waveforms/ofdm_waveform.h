// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"

namespace gr::optipilot
{

/// OFDM symbols, precoded on each subcarrier. The lead and a calibrator's soundings are on one
/// carrier all the same.
std::unique_ptr<waveform> make_ofdm_waveform(block_base& block, peak_limiter& limiter,
                                             const transmitter_settings& settings);

} // namespace gr::optipilot
