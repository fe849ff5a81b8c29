// SPDX-License-Identifier: GPL-3.0-or-later
// A caller's functions as a policy and a belief. Each wraps the tracker's own, which stands in for
// a call that fails.
#pragma once

#include "policy/policy.h"

namespace gr::optipilot
{

using fault_list = std::vector<function_fault>;

/// Soundings and the budget stay the inner policy's. The array and the list must outlive it.
std::unique_ptr<pilot_policy> with_own_pilots(std::unique_ptr<pilot_policy> inner,
                                              const antenna_array& array, own_pilots function,
                                              fault_list& faults);

/// The channel is the function's newest result. The paths, on which pilots are designed, stay the
/// inner belief's.
std::unique_ptr<belief> with_own_estimator(std::unique_ptr<belief> inner, own_estimator function,
                                           fault_list& faults);

} // namespace gr::optipilot
