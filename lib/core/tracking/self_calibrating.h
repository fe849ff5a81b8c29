// SPDX-License-Identifier: GPL-3.0-or-later
// Beliefs and policies that work behind the gains which a gain_learner has found.
#pragma once

#include "core/self_calibration/gain_learner.h"
#include "policy/policy.h"

namespace gr::optipilot
{

/// A kalman_belief of h/g. It takes reports and gives channels as the antennas have them. The array
/// and the learner must outlive it.
std::unique_ptr<belief> make_self_calibrating_belief(const antenna_array& array,
                                                     const tracker_settings& settings,
                                                     gain_learner& learner);

/// Turns the short pilots for h/g to the antennas, and scatters as much of them as the gains need.
std::unique_ptr<pilot_policy> behind_gains(const gain_learner& learner,
                                           std::unique_ptr<pilot_policy> inner);

} // namespace gr::optipilot
