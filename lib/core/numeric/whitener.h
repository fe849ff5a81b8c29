// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"

namespace gr::optipilot
{

/// A covariance S = diag(variances) + columns·columnsᴴ, as a matrix W with W·Wᴴ = S⁻¹.
class whitener
{
public:
    whitener() = default;
    whitener(const rvector& variances, const cmatrix& columns);

    /// Wᴴ·x, whose covariance is the identity.
    cmatrix whiten(const cmatrix_view& x) const;
    /// W·x, which is S⁻¹·y for a whitened y.
    cmatrix weigh(const cmatrix_view& x) const;
    /// The inverses of the variances, which are no less than the diagonal of S⁻¹.
    rvector precisions() const { return d_scales.cwiseAbs2(); }
    double log_determinant() const { return d_log_determinant; }

private:
    rvector d_scales; // the inverse roots of the variances
    cmatrix d_basis;  // of the scaled columns, if they are far fewer than the rows
    cmatrix d_root;   // W within that basis
    double d_log_determinant = 0.0;
};

} // namespace gr::optipilot
