// SPDX-License-Identifier: GPL-3.0-or-later
// A caller's methods as a policy and a belief. Each wraps the tracker's own, which stands in for a
// call that fails. The array, the settings and the methods must outlive them.
#pragma once

#include "own_methods.h"
#include "policy/policy.h"

namespace gr::optipilot
{

/// For a plain function, soundings and the budget stay the inner policy's.
std::unique_ptr<pilot_policy> with_own_pilots(std::unique_ptr<pilot_policy> inner,
                                              const antenna_array& array,
                                              const tracker_settings& settings,
                                              own_methods& methods);

/// Gives the methods this user's reports, and takes the channel from their estimator, if they have
/// one. The paths, on which pilots are designed, stay the inner belief's.
std::unique_ptr<belief> with_own_methods(std::unique_ptr<belief> inner,
                                         const tracker_settings& settings, own_methods& methods,
                                         Index user);

} // namespace gr::optipilot
