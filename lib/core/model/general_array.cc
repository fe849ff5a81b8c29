// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/general_array.h>

#include "core/numeric/checks.h"
#include "core/numeric/kernels.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// In wavelengths: antennas that are closer coincide, and an array that is thinner is flat.
constexpr double least_distance = 1e-3, least_thickness = 1e-6;
/// Directions that are half a beamwidth apart. Every search goes through all of them.
constexpr double most_directions = 1 << 18;

void check_positions(const rmatrix& positions)
{
    if (positions.cols() != 3)
        refuse("positions has shape (", positions.rows(), ", ", positions.cols(),
               "); expected (antennas, 3): x, y and z in wavelengths");
    if (positions.rows() < 1 || positions.rows() > antenna_limit)
        refuse("positions has ", positions.rows(), " antennas; expected 1 to ", antenna_limit);
    for (Index n = 0; n < positions.rows(); ++n) {
        if (!positions.row(n).allFinite())
            refuse("the position of antenna ", n, " is not finite");
        if (positions.row(n).cwiseAbs().maxCoeff() > 1e9)
            refuse("antenna ", n, " is over 1e9 wavelengths from the origin");
    }
}

/// Each position once, in the order in which they are first listed.
rmatrix distinct_positions(const rmatrix& positions, Index polarizations)
{
    check_positions(positions);
    check_polarizations(polarizations, 1);
    std::vector<Index> firsts, counts;
    for (Index n = 0; n < positions.rows(); ++n) {
        const auto same = std::find_if(firsts.begin(), firsts.end(), [&](Index k) {
            return (positions.row(n) - positions.row(k)).norm() < 0.999 * least_distance;
        });
        if (same == firsts.end()) {
            firsts.push_back(n);
            counts.push_back(1);
        } else if (++counts[same - firsts.begin()] > polarizations) {
            refuse("antennas ", *same, " and ", n, " coincide; expected positions at least ",
                   least_distance, " wavelengths apart",
                   polarizations == 1 ? ", or polarizations=2" : ", each at most twice");
        }
    }
    for (std::size_t k = 0; k < firsts.size(); ++k)
        if (counts[k] != counts[0])
            refuse("of the positions of antennas 0 and ", firsts[k],
                   ", only one is listed twice; expected each once, or each twice");
    return positions(firsts, Eigen::seqN(0, 3));
}

/// Adds the first of x, z and y that stand out of these columns, until there are three.
rmatrix completed(rmatrix frame)
{
    for (const Index wanted : {0, 2, 1}) {
        rvector rest = rvector::Unit(3, wanted) - frame * frame.row(wanted).transpose();
        if (frame.cols() < 3 && rest.norm() > 0.01) {
            frame.conservativeResize(3, frame.cols() + 1);
            frame.rightCols(1) = rest.normalized();
        }
    }
    return frame;
}

} // namespace

general_array::general_array(const rmatrix& listed, Index polarizations)
{
    const rmatrix positions = distinct_positions(listed, polarizations);
    d_polarizations = check_polarizations(polarizations, positions.rows());
    // Centring again would change the last digits, and a copy or a replay would go its own way.
    const Eigen::RowVector3d centre = positions.colwise().mean();
    d_positions = positions;
    if (centre.norm() > 1e-12 * positions.cwiseAbs().maxCoeff())
        d_positions.rowwise() -= centre;
    const auto count = static_cast<double>(positions.rows());
    // Along the principal axes, the errors of one path's cosines are independent.
    const Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> principal(
        Eigen::Matrix3d(d_positions.transpose() * d_positions));
    rmatrix axes = principal.eigenvectors().rowwise().reverse();
    const rvector spreads = (d_positions * axes).colwise().norm() / std::sqrt(count);
    const Index rank = (spreads.array() > least_thickness).count();
    set_axes(rank > 0 ? rmatrix(axes.leftCols(rank)) : rmatrix(rvector::Unit(3, 1)));
    double directions = 1.0;
    for (Index axis = 0; axis < std::max<Index>(rank, 1); ++axis) {
        // That of an even aperture with the same spread. One antenna's spans all directions.
        d_beamwidths[axis] = rank > 0 ? 1.0 / (std::sqrt(12.0) * spreads[axis]) : 2.0;
        directions *= 1.0 + 4.0 / d_beamwidths[axis];
    }
    if (directions > most_directions)
        refuse("positions span ",
               (d_positions.colwise().maxCoeff() - d_positions.colwise().minCoeff()).maxCoeff(),
               " wavelengths, which gives over ", most_directions,
               " directions to search. Are they in wavelengths?");
}

general_array::general_array(Index rows, Index columns, double spacing, Index polarizations)
{
    check_range("rows", rows, 1, antenna_limit);
    check_range("columns", columns, 1, antenna_limit);
    check_range("rows × columns", rows * columns, 1, antenna_limit);
    check_between("spacing", check_positive("spacing", spacing), least_distance, 1e3);
    d_polarizations = check_polarizations(polarizations, rows * columns);
    d_positions.resize(rows * columns, 3);
    for (Index n = 0; n < d_positions.rows(); ++n)
        d_positions.row(n) << 0.0, spacing * (double(n % columns) - 0.5 * double(columns - 1)),
            spacing * (double(n / columns) - 0.5 * double(rows - 1));
    const bool is_upright_line = columns == 1 && rows > 1;
    d_lattice = {is_upright_line ? rows : columns, is_upright_line ? 1 : rows};
    set_axes(rmatrix::Identity(3, 3).middleCols(1 + is_upright_line, 1 + (d_lattice[1] > 1)));
    for (Index axis = 0; axis < axes(); ++axis) {
        d_periods[axis] = 1.0 / spacing;
        d_beamwidths[axis] = d_periods[axis] / static_cast<double>(d_lattice[axis]);
    }
}

void general_array::set_axes(const rmatrix& axes)
{
    d_frame = completed(axes);
    d_rates = 2.0 * pi * d_positions * axes;
}

void general_array::respond(double sine, complex* response, complex* slope) const
{
    cmatrix slopes(per_polarization(), axes());
    respond_to({sine, 0.0, 0.0}, response, slopes.data(), slopes.rows());
    if (slope)
        std::copy_n(slopes.data(), slopes.rows(), slope);
}

void general_array::respond_to(const wave_vector& wave, complex* response, complex* slopes,
                               Index stride) const
{
    const Index count = d_positions.rows(), run = d_lattice[0];
    const double level = 1.0 / std::sqrt(static_cast<double>(count));
    const auto phase_of_antenna = [&](Index n) {
        double phase = 0.0;
        for (Index axis = 0; axis < axes(); ++axis)
            phase += d_rates(n, axis) * wave[axis];
        return phase;
    };
    if (run == 0) {
        for (Index n = 0; n < count; ++n)
            response[n] = std::polar(level, phase_of_antenna(n));
    } else {
        const wave_vector steps = 2.0 * pi * wave / d_periods;
        kernels().geometric(std::polar(level, phase_of_antenna(0)), std::polar(1.0, steps[0]),
                            response, run);
        const complex up = std::polar(1.0, steps[1]);
        for (Index n = run; n < count; ++n)
            response[n] = up * response[n - run];
    }
    for (Index axis = 0; slopes && axis < axes(); ++axis, slopes += stride)
        for (Index n = 0; n < count; ++n)
            slopes[n] = d_rates(n, axis) * complex(-response[n].imag(), response[n].real());
}

upa::upa(Index rows, Index columns, double spacing, Index polarizations)
    : general_array(rows, columns, spacing, polarizations), d_rows(rows), d_spacing(spacing)
{
}

} // namespace gr::optipilot
