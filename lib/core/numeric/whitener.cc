// SPDX-License-Identifier: GPL-3.0-or-later
#include "whitener.h"

namespace gr::optipilot
{

whitener::whitener(const rvector& variances, const cmatrix& columns)
    : d_scales(variances.array().rsqrt())
{
    cmatrix scaled = d_scales.asDiagonal() * columns;
    if (scaled.rows() > scaled.cols()) {
        ordered_basis span(scaled.rows(), scaled.cols());
        for (const auto& column : scaled.colwise())
            span.add(column);
        d_basis = span.vectors();
        scaled = adjoint_product(d_basis, scaled);
    }
    const cmatrix rows = scaled.adjoint();
    cmatrix inner = adjoint_product(rows, rows);
    inner.diagonal().array() += 1.0;
    d_root = inverse_root(inner);
    d_log_determinant =
        variances.array().log().sum() - 2.0 * d_root.diagonal().real().array().log().sum();
    if (d_root.rows() < d_scales.size())
        d_root.diagonal().array() -= 1.0; // what it changes within the basis
    else
        d_basis.resize(0, 0);
}

cmatrix whitener::whiten(const cmatrix_view& x) const
{
    cmatrix out = d_scales.asDiagonal() * x;
    if (d_basis.rows() == 0)
        return adjoint_product(d_root, out);
    add_product(d_basis, adjoint_product(d_root, adjoint_product(d_basis, out)), 1.0, out);
    return out;
}

cmatrix whitener::weigh(const cmatrix_view& x) const
{
    if (d_basis.rows() == 0)
        return d_scales.asDiagonal() * product(d_root, x);
    cmatrix out = x;
    add_product(d_basis, product(d_root, adjoint_product(d_basis, x)), 1.0, out);
    return d_scales.asDiagonal() * out;
}

} // namespace gr::optipilot
