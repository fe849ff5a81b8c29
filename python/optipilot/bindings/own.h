// SPDX-License-Identifier: GPL-3.0-or-later
// Python functions as a tracker's own pilots and estimator.
#pragma once

#include "arguments.h"

#include <gnuradio/optipilot/channel_tracker.h>

namespace gr::optipilot::bindings
{

/// One entry for `kind`, or one for each in `compare`. All else is as in `common`.
std::vector<named_settings> to_strategies(const antenna_array& array,
                                          const tracker_settings& common, value kind,
                                          value estimator, value compare, value patience_s);

/// The same from a Python TrackerSettings.
std::vector<named_settings> to_strategies(const antenna_array& array, value settings);

} // namespace gr::optipilot::bindings
