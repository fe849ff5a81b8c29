// SPDX-License-Identifier: GPL-3.0-or-later
// What a tracker's settings ask for.
#pragma once

#include <gnuradio/optipilot/core/tracker.h>

namespace gr::optipilot
{

inline constexpr Index longest_count = 1'000'000'000;

void check_settings(const antenna_array& array, const tracker_settings& settings);

/// The paper's workflow, or least squares.
bool follows_paper(const tracker_settings& settings);
bool is_on_air(const tracker_settings& settings);
bool learns_gains(const antenna_array& array, const tracker_settings& settings);

/// Whether a change of the settings can leave these as they are.
bool keeps_beliefs(const tracker_settings& before, const tracker_settings& after);
bool keeps_policy(const tracker_settings& before, const tracker_settings& after);

} // namespace gr::optipilot
