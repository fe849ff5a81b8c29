// SPDX-License-Identifier: GPL-3.0-or-later
// Setting impulses among a radio's samples to zero, which costs far less than they do.
#pragma once

#include "air/frame/pulse.h"

namespace gr::optipilot::air
{

/// Samples to each side that show the level of pulse-shaped symbols, and that of OFDM.
inline constexpr Index pulse_neighbours = 16, ofdm_neighbours = 64;

/// Blanks those of `count` values from `first` on that stand out of their neighbours on both sides,
/// so that a step in the level is left alone. Returns whether there were any.
/// \param usual_power values that do not stand out of this too are not looked at
bool blank_impulses(Eigen::Ref<Eigen::ArrayXcf> values, Index first, Index count,
                    double usual_power, Index neighbours);

/// The same for all values, against their own mean power.
void blank_impulses(Eigen::Ref<Eigen::ArrayXcf> values, Index neighbours);

} // namespace gr::optipilot::air
