// SPDX-License-Identifier: GPL-3.0-or-later
// The array's response as a function of u = sin φ. Unlike ∂e/∂φ, ∂e/∂u never vanishes.
#pragma once

#include <gnuradio/optipilot/core/ula.h>

namespace gr::optipilot
{

rvector sines_of(const rvector& azimuths);
rvector azimuths_of(const rvector& sines);

/// The sine in [−1, 1] with the same response up to a sign or, failing that, the nearest.
double visible_sine(const ula& array, double sine);

/// a − b, the short way round the response's period.
double sine_distance(const ula& array, double a, double b);

/// Writes the N entries of e(u).
void write_steering(const ula& array, double sine, complex* out);

/// E = [e(u₁) … e(u_L)], shape (N, L).
cmatrix steering_at(const ula& array, const rvector& sines);

/// Writes [E, ∂E/∂u], shape (N, 2L).
void write_steering_and_slopes(const ula& array, const rvector& sines, Eigen::Ref<cmatrix> out);
cmatrix steering_and_slopes(const ula& array, const rvector& sines);

/// ‖∂e/∂u‖², the same for every u.
double slope_energy(const ula& array);

/// The unitary DFT matrix: N orthogonal beams that load all antennas evenly.
cmatrix dft_beams(Index antennas);

} // namespace gr::optipilot
