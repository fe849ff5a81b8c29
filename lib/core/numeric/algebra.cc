// SPDX-License-Identifier: GPL-3.0-or-later
#include "algebra.h"

#include "kernels.h"

#include <algorithm>

#include <Eigen/Eigenvalues>

namespace gr::optipilot
{
namespace
{

input_span reading(const cmatrix_view& m)
{
    return {m.data(), m.rows(), m.cols(), m.outerStride()};
}

output_span writing(Eigen::Ref<cmatrix> m)
{
    return {m.data(), m.rows(), m.cols(), m.outerStride()};
}

double column_energy(input_span x)
{
    complex sum;
    kernels().adjoint_product(x, x, {&sum, 1, 1, 1});
    return sum.real();
}

} // namespace

double median_of(rvector values)
{
    std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
    return values[values.size() / 2];
}

Index position_of_largest(const rvector& values)
{
    // Eigen finds a largest value with vector instructions, but not where it is.
    return (std::find(values.begin(), values.end(), values.maxCoeff()) - values.begin()) %
           values.size();
}

double distance_in_phase(const cvector& a, const cvector& b)
{
    return (a - phase_of(b.dot(a)) * b).squaredNorm();
}

double energy_of(const cmatrix_view& a)
{
    return a.outerStride() == a.rows() ? column_energy({a.data(), a.size(), 1, a.size()})
                                       : a.squaredNorm();
}

void adjoint_product(const cmatrix_view& a, const cmatrix_view& b, Eigen::Ref<cmatrix> out)
{
    kernels().adjoint_product(reading(a), reading(b), writing(out));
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
    kernels().product(reading(a), reading(b), scale, true, writing(out));
}

void product(const cmatrix_view& a, const cmatrix_view& b, Eigen::Ref<cmatrix> out)
{
    kernels().product(reading(a), reading(b), 1.0, false, writing(out));
}

cmatrix product(const cmatrix_view& a, const cmatrix_view& b)
{
    cmatrix out(a.rows(), b.cols());
    product(a, b, out);
    return out;
}

void add_real_product(const Eigen::Ref<const rmatrix>& a, const Eigen::Ref<const rmatrix>& b,
                      double scale, Eigen::Ref<rmatrix> out)
{
    // Pairs of rows pass as complex numbers, which is still faster than Eigen's portable product.
    const cmatrix factors = b.cast<complex>();
    kernels().product(
        {reinterpret_cast<const complex*>(a.data()), a.rows() / 2, a.cols(), a.outerStride() / 2},
        reading(factors), scale, true,
        {reinterpret_cast<complex*>(out.data()), out.rows() / 2, out.cols(),
         out.outerStride() / 2});
}

cmatrix inverse_root(const cmatrix_view& a)
{
    // Cholesky's a = Uᴴ·U and then U⁻¹, in place. At these sizes Eigen spends most of its time
    // setting up, and it gives up where rounding makes a pivot negative.
    const Index size = a.rows();
    cmatrix w = cmatrix::Zero(size, size);
    for (Index j = 0; j < size; ++j) {
        complex* column = w.col(j).data();
        double pivot = a(j, j).real();
        for (Index i = 0; i < j; ++i) {
            const complex* earlier = w.col(i).data();
            complex sum = a(i, j);
            for (Index k = 0; k < i; ++k)
                sum -= std::conj(earlier[k]) * column[k];
            column[i] = sum * earlier[i].real();
            pivot -= std::norm(column[i]);
        }
        column[j] = 1.0 / std::sqrt(std::max(pivot, 1e-15 * a(j, j).real()));
    }
    for (Index j = 1; j < size; ++j) {
        complex* column = w.col(j).data();
        for (Index k = 0; k < j; ++k) {
            const complex* earlier = w.col(k).data();
            const complex factor = -column[k] * column[j].real();
            for (Index i = 0; i < k; ++i)
                column[i] += factor * earlier[i];
            column[k] = factor * earlier[k].real();
        }
    }
    return w;
}

cmatrix lower_root(const cmatrix_view& a)
{
    const Index size = a.rows();
    cmatrix root = cmatrix::Zero(size, size);
    cvector row(size);
    for (Index j = 0; j < size; ++j) {
        auto column = root.col(j).tail(size - j);
        column = a.col(j).tail(size - j);
        row.head(j) = root.row(j).head(j).adjoint();
        add_product(root.bottomLeftCorner(size - j, j), row.head(j), -1.0, column);
        const double pivot = column[0].real();
        column *= pivot > 1e-12 * std::abs(a(j, j)) ? 1.0 / std::sqrt(pivot) : 0.0;
    }
    return root;
}

eigendecomposition::eigendecomposition(const cmatrix& hermitian)
{
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(hermitian);
    values = solver.eigenvalues();
    vectors = solver.eigenvectors();
}

ordered_basis::ordered_basis(Index length, Index capacity, field scalars)
    : d_vectors(length, capacity), d_overlaps(capacity), d_field(scalars)
{
}

double ordered_basis::add(const Eigen::Ref<const cvector>& vector, double tolerance)
{
    if (d_size == d_vectors.cols())
        return 0.0;
    // Straight on the kernels: at 64 antennas, wrapping the operands costs as much as the work.
    const kernel_set& run = kernels();
    const Index n = d_vectors.rows();
    const input_span basis{d_vectors.data(), n, d_size, n}, given{vector.data(), n, 1, n};
    const output_span rest{d_vectors.col(d_size).data(), n, 1, n};
    const output_span overlaps{d_overlaps.data(), d_size, 1, d_size};
    std::copy_n(vector.data(), n, rest.data);
    const double whole = column_energy(given);
    double energy = whole;
    // Gram-Schmidt is accurate to rounding if it is repeated once after heavy cancellation.
    for (int pass = 0; pass < 2 && d_size > 0; ++pass) {
        run.adjoint_product(basis, rest, overlaps);
        if (d_field == field::real_numbers)
            d_overlaps.imag().setZero();
        run.product(basis, overlaps, -1.0, true, rest);
        energy = column_energy(rest);
        if (energy > 1e-3 * whole)
            break;
    }
    if (!(energy > tolerance * tolerance * whole))
        return 0.0;
    const complex one = 1.0;
    run.product(rest, {&one, 1, 1, 1}, 1.0 / std::sqrt(energy), false, rest);
    ++d_size;
    return std::sqrt(energy);
}

cmatrix ordered_basis::scaled(const rvector& energies) const
{
    const Index n = d_vectors.rows();
    const complex one = 1.0;
    cmatrix out(n, d_size);
    for (Index k = 0; k < d_size; ++k)
        kernels().product({d_vectors.col(k).data(), n, 1, n}, {&one, 1, 1, 1},
                          std::sqrt(energies[k]), false, {out.col(k).data(), n, 1, n});
    return out;
}

void ordered_basis::keep(const rvector& worth)
{
    d_size = 0;
    for (Index k = 0; k < worth.size(); ++k)
        if (worth[k] > 0.0 && d_size++ != k)
            d_vectors.col(d_size - 1) = d_vectors.col(k);
}

} // namespace gr::optipilot
