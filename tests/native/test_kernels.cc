// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/numeric/algebra.h"
#include "core/numeric/kernels.h"
#include "core/precoding/precoding.h"

#include <doctest/doctest.h>

using namespace gr::optipilot;

namespace
{

// All but the first row, so that the data is neither aligned nor contiguous.
input_span in(const cmatrix& m) { return {m.data() + 1, m.rows() - 1, m.cols(), m.rows()}; }
output_span out(cmatrix& m) { return {m.data() + 1, m.rows() - 1, m.cols(), m.rows()}; }
cmatrix part(const cmatrix& m) { return m.bottomRows(m.rows() - 1); }

} // namespace

TEST_CASE("every kernel set agrees with Eigen's plain products, at any shape")
{
    std::srand(1);
    for (const kernel_set& set : runnable_kernels())
        for (const Index rows : {1, 2, 3, 4, 7, 16, 19, 64, 131})
            for (const Index left : {1, 2, 3, 4, 9})
                for (const Index right : {1, 2, 5}) {
                    INFO(set.name, ": ", rows, " by ", left, " by ", right);
                    const cmatrix a = cmatrix::Random(rows + 1, left);
                    const cmatrix b = cmatrix::Random(rows + 1, right);
                    cmatrix small = cmatrix::Random(left + 1, right), tall = b;
                    const double tolerance = 1e-14 * a.norm() * b.norm();

                    set.adjoint_product(in(a), in(b), out(small));
                    CHECK((part(small) - part(a).adjoint().lazyProduct(part(b))).norm() <
                          tolerance);
                    const cmatrix expected = -0.5 * part(a).lazyProduct(part(small));
                    set.product(in(a), in(small), -0.5, true, out(tall));
                    CHECK((part(tall) - part(b) - expected).norm() < tolerance * (1 + a.norm()));
                    set.product(in(a), in(small), -0.5, false, out(tall));
                    CHECK((part(tall) - expected).norm() < tolerance * a.norm());
                    CHECK(tall.row(0) == b.row(0));
                }
}

TEST_CASE("every kernel set writes a geometric series as its closed form has it")
{
    std::srand(1);
    for (const kernel_set& set : runnable_kernels())
        for (const Index size : {1, 3, 8, 37}) {
            cvector wave(size);
            set.geometric(std::polar(2.0, 0.3), std::polar(1.0, 0.7), wave.data(), size);
            for (Index i = 0; i < size; ++i)
                CHECK(std::abs(wave[i] - std::polar(2.0, 0.3 + 0.7 * double(i))) < 1e-13);
        }
}

TEST_CASE("the inverse root is triangular and whitens")
{
    std::srand(1);
    for (const Index size : {1, 2, 5, 16, 33}) {
        const cmatrix tall = cmatrix::Random(2 * size, size);
        const cmatrix gram = tall.adjoint().lazyProduct(tall), root = inverse_root(gram);
        const cmatrix white = tall.lazyProduct(root);
        CHECK(root.isUpperTriangular(0.0));
        CHECK(white.adjoint().lazyProduct(white).isIdentity(1e-12));
    }
}

TEST_CASE("zero forcing over a band is the regularised inverse on each subcarrier")
{
    std::srand(1);
    constexpr Index antennas = 6, users = 4, absent = 2;
    const rvector noise{{0.1, 0.01, 0.3, 0.0001}};
    for (const Index subcarriers : {1, 7, 8, 13}) {
        cmatrix channels = cmatrix::Random(antennas * subcarriers, users);
        channels.col(absent).setZero();
        const cmatrix weights = zero_forcing_over_band(channels, antennas, noise);
        for (Index first = 0; first < channels.rows(); first += antennas) {
            const cmatrix h = channels.middleRows(first, antennas).conjugate();
            cmatrix gram = adjoint_product(h, h);
            gram.diagonal() += (users - 1.0) * noise;
            const cmatrix root = inverse_root(gram);
            const cmatrix beams = product(product(h, root), root.adjoint());
            for (Index user = 0; user < users; ++user) {
                const cvector expected = beams.col(user).normalized() / std::sqrt(users - 1.0);
                CHECK((weights.col(user).segment(first, antennas) - expected).norm() < 1e-10);
            }
        }
    }
}
