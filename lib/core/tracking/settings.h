// SPDX-License-Identifier: GPL-3.0-or-later
// What a tracker's settings ask for.
#pragma once

#include <gnuradio/optipilot/core/tracker.h>

namespace gr::optipilot
{

inline constexpr Index longest_count = 1'000'000'000;

/// Calls visit(name, member) for each setting but the strategy and the caller's own functions. The
/// bindings read the settings by these names, and a recording stores them by the same.
template <typename Settings, typename Visit>
void for_each_tracker_setting(Settings& settings, Visit&& visit)
{
    visit("noise_variance", settings.noise_variance);
    visit("pilot_budget", settings.pilot_budget);
    visit("reacquire_every", settings.reacquire_every);
    visit("band", settings.ofdm);
    visit("users", settings.users);
    visit("weights", settings.weights);
    visit("self_calibration", settings.self_calibrates);
    visit("shifters", settings.shifters);
    visit("seed", settings.seed);
}

void check_settings(const antenna_array& array, const tracker_settings& settings);

/// The paper's workflow, or least squares.
bool follows_paper(const tracker_settings& settings);
bool is_on_air(const tracker_settings& settings);
bool learns_gains(const antenna_array& array, const tracker_settings& settings);

/// Whether a method's class gives the pilots or the estimates, and whether one gives both.
bool has_method(const tracker_settings& settings);
bool runs_one_method(const tracker_settings& settings);
/// Its budget, and the most pilots that it may save up for one frame.
Index method_symbols(Index antennas, const tracker_settings& settings);
Index longest_method_pilots(Index antennas, const tracker_settings& settings);
/// Of a strategy, with the name of any estimator that is not its own.
std::string name_of_strategy(const tracker_settings& settings);

/// Whether a change of the settings can leave these as they are.
bool keeps_beliefs(const tracker_settings& before, const tracker_settings& after);
bool keeps_policy(const tracker_settings& before, const tracker_settings& after);

} // namespace gr::optipilot
