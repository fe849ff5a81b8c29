// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/shifter_network.h"

namespace gr::optipilot
{

/// The shifters aim at the users, and the chains force zeros among what those beams leave. A column
/// of zeros is a user who is absent.
hybrid_beams steer_through(const shifter_network& network, const cmatrix& channels,
                           const rvector& noise_variances);

} // namespace gr::optipilot
