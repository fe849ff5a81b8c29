// SPDX-License-Identifier: GPL-3.0-or-later
// Pilots that phase shifters can send.
#pragma once

#include "core/model/shifter_network.h"

namespace gr::optipilot
{

/// What the shifters send in place of a frame's pilots.
/// \param is_own a caller's pilots are only rounded; ours are also mixed, to lose less by that
/// \param listens whether a symbol that shows the noise alone must stay so
cmatrix through_shifters(const shifter_network& network, const cmatrix& pilots, bool is_own,
                         bool listens);

/// N symbols of one modulus and of rank N. They are orthogonal if N is a power of two.
cmatrix shifted_sounding(const shifter_network& network);

} // namespace gr::optipilot
