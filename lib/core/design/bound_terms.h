// SPDX-License-Identifier: GPL-3.0-or-later
// The Cramér-Rao bounds that a design lowers, as functions of the pilots.
#pragma once

#include <gnuradio/optipilot/core/users.h>

namespace gr::optipilot
{

/// A user's part of the sum: Σᵢ costᵢ·[F⁻¹]ᵢᵢ, with F = Uᴴ·M·Mᴴ·U or its real part.
struct bound_term {
    cmatrix basis;
    rvector costs;
    bool is_real;
};

bound_term term_of(const antenna_array& array, const user_paths& user, strategy kind);

/// The weighted sum of the bounds. Its negative gradient in M·Mᴴ is pull·pullᴴ.
double total_bound(const std::vector<bound_term>& terms, const cmatrix& pilots,
                   cmatrix* pull = nullptr);

} // namespace gr::optipilot
