// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>
#include <complex>

namespace gr::optipilot
{

using Eigen::Index;
using complex = std::complex<double>;

// Eigen's aligned types allocate by the compiler's flags, so that a caller built with
// -march=native would crash on freeing what the library returns. These convert to and from them.
template <typename Scalar>
using vector_of = Eigen::Matrix<Scalar, Eigen::Dynamic, 1, Eigen::DontAlign>;
template <typename Scalar>
using matrix_of = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::DontAlign>;

using cvector = vector_of<complex>;
using cmatrix = matrix_of<complex>;
using rvector = vector_of<double>;
using rmatrix = matrix_of<double>;

// Anything larger is refused before memory is allocated for it.
inline constexpr Index antenna_limit = 4096;
inline constexpr Index path_limit = 64;

} // namespace gr::optipilot
