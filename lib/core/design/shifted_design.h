// SPDX-License-Identifier: GPL-3.0-or-later
// Pilots that phase shifters can send.
#pragma once

#include "core/model/shifter_network.h"

namespace gr::optipilot
{

/// Symbols of energy 1 whose M·Mᴴ is near that of these. Any mix of the symbols by a unitary matrix
/// has the same, so it seeks the mix that the shifters distort least.
cmatrix with_same_lighting(const shifter_network& network, const cmatrix& pilots, int steps);

/// N symbols of one modulus and of rank N. They are orthogonal if N is a power of two.
cmatrix shifted_sounding(const shifter_network& network);

} // namespace gr::optipilot
