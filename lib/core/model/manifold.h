// SPDX-License-Identifier: GPL-3.0-or-later
// Directions as cosines along an array's axes, and its responses to them. Several are the rows of
// a matrix, whose further columns are ignored.
#pragma once

#include "polarization.h"

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// The share of a path's power that is lost for each squared cell by which its place is off: π²/3.
/// A cell is a beamwidth, or a sample of delay.
inline constexpr double loss_in_cell = 3.29;

/// A row for each direction. It checks the elevations, of which there may be none.
rmatrix cosines_of(const antenna_array& array, const rvector& azimuths,
                   const rvector& elevations = {});

struct path_angles {
    rvector azimuths, elevations;
};
/// Of the nearest directions that exist.
path_angles angles_of(const antenna_array& array, const rmatrix& cosines);

inline wave_vector direction_at(const rmatrix& cosines, Index row, Index axes)
{
    return {cosines(row, 0), axes > 1 ? cosines(row, 1) : 0.0, axes > 2 ? cosines(row, 2) : 0.0};
}
inline auto row_of(const wave_vector& wave, Index axes)
{
    return wave.head(axes).matrix().transpose();
}

/// The angles that the array resolves: 1 or 2.
inline Index angles_in(const antenna_array& array) { return std::min<Index>(array.axes(), 2); }

/// On a grid of antennas, the cosines in [−1, 1] with the same response up to a sign or, failing
/// that, the nearest.
wave_vector visible(const antenna_array& array, wave_vector wave);
/// Within about [−1, 1], unless the response repeats there, so that a path may cross end-fire.
wave_vector confined(const antenna_array& array, const wave_vector& wave);

/// The sign that turns e(a) into e(b), where they are whole periods apart.
double sign_between(const antenna_array& array, const wave_vector& a, const wave_vector& b);

/// a − b, the short way round the response's periods.
wave_vector offset_between(const antenna_array& array, const wave_vector& a, const wave_vector& b);
/// The same in beamwidths, along the axis where it is most.
double cells_between(const antenna_array& array, const wave_vector& a, const wave_vector& b);

/// e(u), of the antennas of one polarisation.
cvector response_to(const antenna_array& array, const wave_vector& wave);
/// The channel of one path with these gains, on all antennas.
cvector response_to(const antenna_array& array, const wave_vector& wave, const jones_vector& gains);
/// E = [e(u₁) … e(u_L)] on each polarisation, a column for each gain: shape (N, P·L).
cmatrix steering_at(const antenna_array& array, const rmatrix& cosines);

/// Writes E and then ∂E/∂u for each axis: shape (N, (1 + axes)·P·L).
void write_steering_and_slopes(const antenna_array& array, const rmatrix& cosines,
                               Eigen::Ref<cmatrix> out);
cmatrix steering_and_slopes(const antenna_array& array, const rmatrix& cosines);
/// The same for each of the angles_in(array): three cosines cannot move freely.
cmatrix steering_and_tangents(const antenna_array& array, const rmatrix& cosines);
/// The columns that the last gives for each path.
inline Index variations_of_path(const antenna_array& array)
{
    return (1 + angles_in(array)) * array.polarizations();
}

/// The unitary DFT matrix: N orthogonal beams that load all antennas evenly.
cmatrix dft_beams(Index antennas);

/// Orthonormal beams that favour no direction: `count` of them, but at most N.
cmatrix random_beams(Index antennas, Index count, std::uint64_t seed);

} // namespace gr::optipilot
