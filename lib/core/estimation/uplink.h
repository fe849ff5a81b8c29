// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/manifold.h"

namespace gr::optipilot
{

/// The directions in snapshots of shape (N, K), strongest first; none if there is only noise.
///
/// \param array         with its spacing in wavelengths of the snapshots' carrier
/// \param dynamic_range paths whose power is further than this ratio below the strongest are left
/// out
path_angles find_directions(const antenna_array& array, const cmatrix& snapshots, Index max_paths,
                            double dynamic_range);

} // namespace gr::optipilot
