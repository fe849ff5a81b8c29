// SPDX-License-Identifier: GPL-3.0-or-later
#include "bound_terms.h"

#include "core/estimation/variation_space.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot
{

bound_term term_of(const antenna_array& array, const user_paths& user, strategy kind)
{
    const rmatrix cosines = cosines_of(array, user.azimuths, user.elevations);
    const Index count = array.polarizations() * cosines.rows(); // of the gains
    if (kind == strategy::minimal) {
        const auto [gains, angles] =
            find_variation_space(array, cosines, user.gains.value_or(cvector::Ones(count)));
        cmatrix basis(array.antennas(), 2 * gains.cols() + angles.cols());
        basis.leftCols(gains.cols()) = gains;
        basis.middleCols(gains.cols(), gains.cols()) = complex(0.0, 1.0) * gains;
        basis.rightCols(angles.cols()) = angles;
        return {basis, rvector::Constant(basis.cols(), 0.5 * user.weight), true};
    }
    // An angle is one real unknown of any phase, and a gain is two. The polarisations share it.
    const cmatrix columns = steering_and_tangents(array, cosines);
    ordered_basis basis(array.antennas(), columns.cols());
    rvector costs(columns.cols());
    for (Index k = 0; k < (kind == strategy::robust ? columns.cols() : count); ++k)
        if (basis.add(columns.col(k)) > 0.0)
            costs[basis.size() - 1] =
                k < count ? user.weight : 0.5 * user.weight / double(array.polarizations());
    return {basis.vectors(), costs.head(basis.size()), false};
}

double total_bound(const std::vector<bound_term>& terms, const cmatrix& pilots, cmatrix* pull)
{
    double total = 0.0;
    if (pull)
        pull->resize(pilots.rows(), 0);
    for (const auto& [basis, costs, is_real] : terms) {
        const cmatrix seen = adjoint_product(pilots, basis);
        cmatrix information = adjoint_product(seen, seen);
        if (is_real)
            information.imag().setZero();
        information.diagonal().array() += 1e-13;
        const cmatrix root = inverse_root(information);
        total += costs.dot(root.rowwise().squaredNorm());
        if (!pull)
            continue;
        pull->conservativeResize(Eigen::NoChange, pull->cols() + basis.cols());
        pull->rightCols(basis.cols()) =
            product(product(basis, root), root.adjoint()) * costs.cwiseSqrt().asDiagonal();
    }
    return total;
}

} // namespace gr::optipilot
