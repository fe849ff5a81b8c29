// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// The variation space: the complex span of the steering vectors, plus the real span of the
/// βₗ·e′ₗ. The two bases are orthogonal to each other over the complex numbers.
struct variation_space {
    cmatrix gains;
    cmatrix angles;
};

variation_space find_variation_space(const antenna_array& array, const rmatrix& cosines,
                                     const cvector& gains);

} // namespace gr::optipilot
