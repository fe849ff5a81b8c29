// SPDX-License-Identifier: GPL-3.0-or-later
#include "manifold.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <random>

namespace gr::optipilot
{
namespace
{

double visible_cosine(double cosine, double period)
{
    if (std::abs(cosine) <= 1.0 || std::isinf(period))
        return cosine;
    if (period > 2.0)
        return std::clamp(std::remainder(cosine, period), -1.0, 1.0);
    return cosine - std::copysign(period * std::ceil((std::abs(cosine) - 1.0) / period), cosine);
}

/// The unit vector, in the array's frame, whose response is nearest: the cosines give way in
/// proportion to their squared beamwidths.
Eigen::Vector3d on_sphere(const antenna_array& array, wave_vector wave)
{
    const Index axes = array.axes();
    const double inside = 1.0 - wave.square().sum();
    if (axes < 3 && inside >= 0.0) {
        wave[axes] = std::sqrt(inside);
        return wave;
    }
    const wave_vector give = array.beamwidths().square();
    if (axes == 3 && inside > 0.0) { // Newton's steps must start outside
        Index widest = 0;
        give.maxCoeff(&widest);
        wave[widest] = std::copysign(std::sqrt(square(wave[widest]) + inside), wave[widest]);
    }
    for (int step = 0; step < 16; ++step)
        wave *= (1.0 + give * (0.5 * (1.0 - wave.square().sum()) / (give * wave.square()).sum()))
                    .max(0.5);
    return wave.matrix().normalized();
}

/// Makes a block diagonal matrix of the first polarisation's block.
void repeat_on_polarizations(const antenna_array& array, Eigen::Ref<cmatrix> blocks)
{
    if (array.polarizations() == 1)
        return;
    const Index rows = blocks.rows() / 2, columns = blocks.cols() / 2;
    blocks.bottomRightCorner(rows, columns) = blocks.topLeftCorner(rows, columns);
    blocks.topRightCorner(rows, columns).setZero();
    blocks.bottomLeftCorner(rows, columns).setZero();
}

} // namespace

rmatrix cosines_of(const antenna_array& array, const rvector& azimuths, const rvector& elevations)
{
    check_elevations(elevations, azimuths.size());
    const rmatrix frame = array.frame();
    rmatrix out(azimuths.size(), array.axes());
    for (Index l = 0; l < azimuths.size(); ++l) {
        const complex flat = std::polar(1.0, azimuths[l]),
                      up = elevations.size() > 0 ? std::polar(1.0, elevations[l]) : 1.0;
        const Eigen::Vector3d wave(up.real() * flat.real(), up.real() * flat.imag(), up.imag());
        for (Index axis = 0; axis < out.cols(); ++axis)
            out(l, axis) = frame.col(axis).dot(wave);
    }
    return out;
}

path_angles angles_of(const antenna_array& array, const rmatrix& cosines)
{
    const Eigen::Matrix3d frame = array.frame();
    path_angles out{rvector(cosines.rows()), rvector(cosines.rows())};
    for (Index l = 0; l < cosines.rows(); ++l) {
        const Eigen::Vector3d wave =
            frame * on_sphere(array, visible(array, direction_at(cosines, l, array.axes())));
        out.azimuths[l] = std::atan2(wave.y(), wave.x());
        out.elevations[l] = wave.z() == 0.0 ? 0.0 : std::asin(std::clamp(wave.z(), -1.0, 1.0));
    }
    return out;
}

wave_vector visible(const antenna_array& array, wave_vector wave)
{
    if (wave.abs().maxCoeff() > 1.0)
        wave = wave.binaryExpr(array.periods(), &visible_cosine);
    return wave;
}

wave_vector confined(const antenna_array& array, const wave_vector& wave)
{
    // Its broadside may lie along an axis. If it is nearly a grid, a path near one end-fire may be
    // followed as its alias beyond the other.
    if (array.axes() > 1 && array.lattice()[0] == 0) {
        const wave_vector cells = array.beamwidths();
        const wave_vector most = 1.0 + (cells < 1.0).select(cells.max(0.5), 0.0);
        return wave.max(-most).min(most);
    }
    return (array.periods() > 2.0).select(wave.max(-1.0).min(1.0), wave);
}

double sign_between(const antenna_array& array, const wave_vector& a, const wave_vector& b)
{
    if (((a - b).abs() < 0.5 * array.periods()).all())
        return 1.0;
    return std::copysign(1.0, response_to(array, a).dot(response_to(array, b)).real());
}

wave_vector offset_between(const antenna_array& array, const wave_vector& a, const wave_vector& b)
{
    return (a - b).binaryExpr(array.periods(), [](double apart, double period) {
        return std::abs(apart) < 0.5 * period ? apart : apart - std::rint(apart / period) * period;
    });
}

double cells_between(const antenna_array& array, const wave_vector& a, const wave_vector& b)
{
    return (offset_between(array, a, b).abs() / array.beamwidths()).maxCoeff();
}

cvector response_to(const antenna_array& array, const wave_vector& wave)
{
    cvector out(array.per_polarization());
    array.respond_to(wave, out.data(), nullptr, 0);
    return out;
}

cvector response_to(const antenna_array& array, const wave_vector& wave, const jones_vector& gains)
{
    return (response_to(array, wave) * gains.transpose()).reshaped();
}

cmatrix steering_at(const antenna_array& array, const rmatrix& cosines)
{
    const Index axes = array.axes();
    cmatrix out(array.antennas(), array.polarizations() * cosines.rows());
    for (Index l = 0; l < cosines.rows(); ++l)
        array.respond_to(direction_at(cosines, l, axes), out.col(l).data(), nullptr, 0);
    repeat_on_polarizations(array, out);
    return out;
}

void write_steering_and_slopes(const antenna_array& array, const rmatrix& cosines,
                               Eigen::Ref<cmatrix> out)
{
    const Index paths = cosines.rows(), axes = array.axes(), gains = array.polarizations() * paths;
    for (Index l = 0; l < paths; ++l)
        array.respond_to(direction_at(cosines, l, axes), out.col(l).data(),
                         out.col(gains + l).data(), gains * out.outerStride());
    for (Index part = 0; part <= axes; ++part)
        repeat_on_polarizations(array, out.middleCols(part * gains, gains));
}

cmatrix steering_and_slopes(const antenna_array& array, const rmatrix& cosines)
{
    cmatrix out(array.antennas(), (1 + array.axes()) * array.polarizations() * cosines.rows());
    write_steering_and_slopes(array, cosines, out);
    return out;
}

cmatrix steering_and_tangents(const antenna_array& array, const rmatrix& cosines)
{
    cmatrix out = steering_and_slopes(array, cosines);
    if (array.axes() < 3)
        return out;
    const Index paths = cosines.rows(), gains = array.polarizations() * paths;
    for (Index k = 0; k < gains; ++k) {
        const Eigen::Vector3d wave = on_sphere(array, direction_at(cosines, k % paths, 3));
        const Eigen::Vector3d first = wave.unitOrthogonal(), second = wave.cross(first);
        const cmatrix slopes = out(Eigen::seqN(0, out.rows()), Eigen::seqN(gains + k, 3, gains));
        out.col(gains + k) = slopes * first;
        out.col(2 * gains + k) = slopes * second;
    }
    return out.leftCols(3 * gains);
}

cmatrix dft_beams(Index antennas)
{
    const double n = static_cast<double>(antennas);
    cvector roots(antennas);
    for (Index i = 0; i < antennas; ++i)
        roots[i] = std::polar(1.0 / std::sqrt(n), 2.0 * pi * static_cast<double>(i) / n);
    cmatrix beams(antennas, antennas);
    for (Index k = 0; k < antennas; ++k)
        for (Index i = 0, turn = 0; i < antennas; ++i) {
            beams(i, k) = roots[turn];
            turn += turn + k < antennas ? k : k - antennas;
        }
    return beams;
}

cmatrix random_beams(Index antennas, Index count, std::uint64_t seed)
{
    std::mt19937_64 random(seed);
    const auto uniform = [&] { return static_cast<double>(random() >> 11) * 0x1p-52 - 1.0; };
    ordered_basis basis(antennas, std::min(count, antennas));
    cvector beam(antennas);
    while (basis.size() < std::min(count, antennas)) {
        for (complex& entry : beam)
            entry = {uniform(), uniform()};
        basis.add(beam, 1e-3);
    }
    return basis.vectors();
}

} // namespace gr::optipilot
