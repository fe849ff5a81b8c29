// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "polarization.h"

#include <gnuradio/optipilot/core/cross_polarization.h>

#include <cstdint>

namespace gr::optipilot
{

void check_cross_polarization(const cross_polarization& model);

/// A simulated path's Jones vector of norm 1, so many seconds on. The path mixes the polarisations
/// by a unitary matrix, whose phases are drawn from the seed and the path's number.
jones_vector drawn_polarization(const cross_polarization& model, double seconds, std::uint64_t seed,
                                Index path);

} // namespace gr::optipilot
