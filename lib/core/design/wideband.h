// SPDX-License-Identifier: GPL-3.0-or-later
// Design and estimation over a band.
#pragma once

#include <gnuradio/optipilot/core/design.h>
#include <gnuradio/optipilot/core/estimation.h>

namespace gr::optipilot
{

void check_wideband(const antenna_array& array, const band& ofdm, strategy kind = strategy::robust);
void check_delays(const band& ofdm, const rvector& delays, Index paths);
void check_wideband_method(method kind);

/// Pilots for `elements` resource elements, each a mix of all the beams. Every run of as many
/// elements as there are beams is a unitary mix, so the beams keep their shares of the energy. The
/// runs are shuffled, or a delay could pass for another beam.
cmatrix spread_over_band(const cmatrix& beams, Index elements, unsigned seed = 1);

estimate estimate_wideband(const antenna_array& array, const cmatrix& pilots,
                           const cvector& observations, const rvector& azimuths,
                           const rvector& delays, const estimator_settings& settings);

} // namespace gr::optipilot
