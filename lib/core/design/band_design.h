// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/design.h>

namespace gr::optipilot
{

void check_band_design(const antenna_array& array, const band& ofdm, strategy kind);

/// Pilots for `elements` resource elements, each a mix of all the beams. Every run of as many
/// elements as there are beams is a unitary mix, so the beams keep their shares of the energy. The
/// runs are shuffled, or a delay could pass for another beam.
cmatrix spread_over_band(const cmatrix& beams, Index elements, unsigned seed = 1);

/// The elements of a sounding: enough to find the strong paths from one report.
Index sounding_elements(Index budget);
/// Lights all directions at once, with an energy of 1 on each of those.
cmatrix sounding_over_band(Index antennas, Index budget);

} // namespace gr::optipilot
