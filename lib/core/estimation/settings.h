// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/estimation.h>

namespace gr::optipilot
{

/// Refuses what estimate_channel() would.
void check_estimator(const antenna_array& array, const estimator_settings& settings);

} // namespace gr::optipilot
