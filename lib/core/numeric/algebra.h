// SPDX-License-Identifier: GPL-3.0-or-later
// The products and bases that run along the array, where the core spends its time.
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

using cmatrix_view = Eigen::Ref<const cmatrix>;

inline double square(double x) { return x * x; }

/// z/|z|, or 1 for zero.
inline complex phase_of(complex z)
{
    const double size = std::abs(z);
    return size > 0.0 ? z / size : 1.0;
}

template <typename Vector>
void append(Vector& values, typename Vector::Scalar value)
{
    values.conservativeResize(values.size() + 1);
    values[values.size() - 1] = value;
}

/// The upper one of an even number of values.
double median_of(rvector values);

Index position_of_largest(const rvector& values);

/// ‖a − exp(jθ)·b‖² at the best θ.
double distance_in_phase(const cvector& a, const cvector& b);

/// ‖a‖²_F
double energy_of(const cmatrix_view& a);

/// The mean energy of a column.
inline double mean_energy(const cmatrix_view& a) { return energy_of(a) / double(a.cols()); }

/// out = aᴴ·b
void adjoint_product(const cmatrix_view& a, const cmatrix_view& b, Eigen::Ref<cmatrix> out);
cmatrix adjoint_product(const cmatrix_view& a, const cmatrix_view& b);

/// out += scale·a·b
void add_product(const cmatrix_view& a, const cmatrix_view& b, double scale,
                 Eigen::Ref<cmatrix> out);
/// out = a·b
void product(const cmatrix_view& a, const cmatrix_view& b, Eigen::Ref<cmatrix> out);
cmatrix product(const cmatrix_view& a, const cmatrix_view& b);

/// out += scale·a·b, where a has an even number of rows
void add_real_product(const Eigen::Ref<const rmatrix>& a, const Eigen::Ref<const rmatrix>& b,
                      double scale, Eigen::Ref<rmatrix> out);

/// The upper triangular W with Wᴴ·a·W = I, for a positive definite a. So a⁻¹ = W·Wᴴ.
cmatrix inverse_root(const cmatrix_view& a);

/// The lower triangular L with L·Lᴴ = a, for a positive semidefinite a.
cmatrix lower_root(const cmatrix_view& a);

/// Of a Hermitian matrix, from the lowest eigenvalue up.
struct eigendecomposition {
    explicit eigendecomposition(const cmatrix& hermitian);

    rvector values;
    cmatrix vectors;
};

/// An orthonormal basis that grows in the order of the vectors offered, and reveals their rank.
/// A pivoted QR would reorder them, and the designs give the first vectors more energy.
class ordered_basis
{
public:
    /// Over the reals, v and j·v count as orthogonal.
    enum class field { complex_numbers, real_numbers };

    ordered_basis(Index length, Index capacity, field scalars = field::complex_numbers);

    /// Adds the part of `vector` outside the span, unless that is below `tolerance` times its norm.
    /// Returns the length of what it added, or 0.
    double add(const Eigen::Ref<const cvector>& vector, double tolerance = 1e-10);

    /// Drops the vectors whose entry is not above zero.
    void keep(const rvector& worth);

    Index size() const { return d_size; }
    auto vectors() const { return d_vectors.leftCols(d_size); }
    /// The vectors, with these squared norms.
    cmatrix scaled(const rvector& energies) const;

private:
    cmatrix d_vectors;
    cvector d_overlaps;
    Index d_size = 0;
    field d_field;
};

} // namespace gr::optipilot
