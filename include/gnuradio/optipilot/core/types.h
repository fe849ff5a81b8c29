// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>
#include <complex>

namespace gr::optipilot
{

using Eigen::Index;
using complex = std::complex<double>;
using cvector = Eigen::VectorXcd;
using cmatrix = Eigen::MatrixXcd;
using rvector = Eigen::VectorXd;
using rmatrix = Eigen::MatrixXd;

// Anything larger is refused before memory is allocated for it.
inline constexpr Index antenna_limit = 4096;
inline constexpr Index path_limit = 64;

} // namespace gr::optipilot
