// SPDX-License-Identifier: GPL-3.0-or-later
// Directions as u = sin φ, and an array's responses to them.
#pragma once

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

rvector sines_of(const rvector& azimuths);
rvector azimuths_of(const rvector& sines);

/// The sine in [−1, 1] with the same response up to a sign or, failing that, the nearest.
double visible_sine(const antenna_array& array, double sine);

/// a − b, the short way round the response's period.
double sine_distance(const antenna_array& array, double a, double b);

/// E = [e(u₁) … e(u_L)], shape (N, L).
cmatrix steering_at(const antenna_array& array, const rvector& sines);

/// Writes [E, ∂E/∂u], shape (N, 2L).
void write_steering_and_slopes(const antenna_array& array, const rvector& sines,
                               Eigen::Ref<cmatrix> out);
cmatrix steering_and_slopes(const antenna_array& array, const rvector& sines);

/// The unitary DFT matrix: N orthogonal beams that load all antennas evenly.
cmatrix dft_beams(Index antennas);

} // namespace gr::optipilot
