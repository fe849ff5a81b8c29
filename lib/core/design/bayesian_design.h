// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's design for a fixed length, and for a channel that is partly known already. Numbers in
// brackets are the equations of docs/explanation/tracker.md.
#pragma once

#include "core/model/spectrum.h"
#include "error_map.h"

#include <gnuradio/optipilot/core/design.h>

namespace gr::optipilot
{

struct design_user {
    error_map errors;
    double weight; ///< of its error
};

/// The energies on orthogonal directions with these errors, in noise variances (17).
rvector share_energy(const rvector& errors, double energy);

/// At most `most_beams` beams with this energy in all. Most of it lowers the weighted sum of the
/// users' errors, and the rest searches for new paths.
/// \param grid has error_map's directions
cmatrix design_beams(const antenna_array& array, angle_spectrum& grid,
                     const std::vector<design_user>& users, strategy kind, Index most_beams,
                     double energy, std::uint64_t seed);

} // namespace gr::optipilot
