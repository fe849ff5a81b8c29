// SPDX-License-Identifier: GPL-3.0-or-later
// Directions as u = sin φ, and an array's responses to them.
#pragma once

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// The share of a path's power that is lost for each squared cell by which its place is off: π²/3.
/// A cell is a beamwidth, or a sample of delay.
inline constexpr double loss_in_cell = 3.29;

rvector sines_of(const rvector& azimuths);
rvector azimuths_of(const rvector& sines);

/// The sine in [−1, 1] with the same response up to a sign or, failing that, the nearest.
double visible_sine(const antenna_array& array, double sine);

/// The sign that turns e(a) into e(b), where they are whole periods apart.
double sign_between(const antenna_array& array, double a, double b);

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

/// Orthonormal beams that favour no direction: `count` of them, but at most N.
cmatrix random_beams(Index antennas, Index count, std::uint64_t seed);

} // namespace gr::optipilot
