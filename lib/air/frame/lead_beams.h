// SPDX-License-Identifier: GPL-3.0-or-later
// The beams that carry a frame's preamble and header. See docs/explanation/air.md.
#pragma once

#include "air_frame.h"

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot::air
{

/// Weights of modulus 1, shape (N, beam_count). Together the beams cover every direction evenly,
/// and paths that cancel in one add up in another.
Eigen::MatrixXcf broad_beams(Index antennas);

/// The broad beams, with a part of their power moved into narrow ones. Each weight keeps its
/// modulus, so an amplifier's limit holds and phase shifters can make it.
/// \param narrow a column of weights for each, whose squared norm is its share of the power
/// \param unpolarized marks the columns that are for a user of any polarisation. Their second half
///                    then turns by a quarter from beam to beam.
Eigen::MatrixXcf aimed_beams(const Eigen::MatrixXcf& broad,
                             const Eigen::Ref<const Eigen::MatrixXcf>& narrow,
                             const std::vector<bool>& unpolarized = {});

/// The direction of a sweep's step. However many steps have passed, they cover all directions
/// about evenly, and later ones fall between them.
wave_vector sweep_direction(const antenna_array& array, std::int64_t step);

/// The same within two beamwidths of `centre`, which is step 0.
wave_vector direction_near(const antenna_array& array, const wave_vector& centre,
                           std::int64_t step);

} // namespace gr::optipilot::air
