// SPDX-License-Identifier: GPL-3.0-or-later
#include "algebra.h"

namespace gr::optipilot
{

void adjoint_product(const cmatrix_view& a, const cmatrix_view& b, Eigen::Ref<cmatrix> out)
{
    out.noalias() = a.adjoint() * b;
}

cmatrix adjoint_product(const cmatrix_view& a, const cmatrix_view& b)
{
    cmatrix out(a.cols(), b.cols());
    adjoint_product(a, b, out);
    return out;
}

void add_product(const cmatrix_view& a, const cmatrix_view& b, double scale,
                 Eigen::Ref<cmatrix> out)
{
    out.noalias() += scale * a * b;
}

cmatrix product(const cmatrix_view& a, const cmatrix_view& b)
{
    cmatrix out = cmatrix::Zero(a.rows(), b.cols());
    add_product(a, b, 1.0, out);
    return out;
}

ordered_basis::ordered_basis(Index length, Index capacity, field scalars)
    : d_vectors(length, capacity), d_overlaps(capacity), d_field(scalars)
{
}

bool ordered_basis::add(const Eigen::Ref<const cvector>& vector, double tolerance)
{
    if (d_size == d_vectors.cols())
        return false;
    auto rest = d_vectors.col(d_size);
    auto overlaps = d_overlaps.head(d_size);
    rest = vector;
    const double whole = rest.squaredNorm();
    double energy = whole;
    // Gram-Schmidt is accurate to rounding if it is repeated once after heavy cancellation.
    for (int pass = 0; pass < 2 && d_size > 0; ++pass) {
        adjoint_product(vectors(), rest, overlaps);
        if (d_field == field::real_numbers)
            overlaps.imag().setZero();
        add_product(vectors(), overlaps, -1.0, rest);
        energy = rest.squaredNorm();
        if (energy > 0.1 * whole)
            break;
    }
    if (!(energy > tolerance * tolerance * whole))
        return false;
    rest *= 1.0 / std::sqrt(energy);
    ++d_size;
    return true;
}

} // namespace gr::optipilot
