// SPDX-License-Identifier: GPL-3.0-or-later
#include "lead_beams.h"

#include "core/numeric/algebra.h"

namespace gr::optipilot::air
{
namespace
{

/// A sequence of low discrepancy in [−1, 1], from 0: multiples of the golden ratio's inverse on one
/// axis, and of the plastic number's inverse and its square on two.
wave_vector spread_point(std::int64_t step, Index axes)
{
    const auto at = [&](double stride) {
        return 2.0 * std::remainder(stride * static_cast<double>(step % (1 << 24)), 1.0);
    };
    return axes == 1 ? wave_vector(at(0.6180339887498949), 0.0, 0.0)
                     : wave_vector(at(0.7548776662466927), at(0.5698402909980532), 0.0);
}

} // namespace

Eigen::MatrixXcf broad_beams(Index antennas)
{
    return Eigen::MatrixXcf::NullaryExpr(antennas, beam_count, [=](Index n, Index beam) {
        // Opposite chirps give more diversity. Alike, they are exactly even on few antennas.
        const double chirp = (beam % 2 && antennas > 8 ? -pi : pi) * n * n / antennas;
        return std::complex<float>(std::polar(1.0, chirp + 2.0 * pi * n * beam / beam_count));
    });
}

Eigen::MatrixXcf aimed_beams(const Eigen::MatrixXcf& broad,
                             const Eigen::Ref<const Eigen::MatrixXcf>& narrow,
                             const std::vector<bool>& unpolarized)
{
    const float modulus = std::abs(broad(0, 0)), antennas = static_cast<float>(broad.rows());
    Eigen::MatrixXcf out = broad * (std::sqrt((1.0f - narrow.squaredNorm()) / antennas) / modulus);
    Eigen::MatrixXcf turned = narrow;
    for (Index k = 0; k < beam_count; ++k) {
        for (std::size_t column = 0; column < unpolarized.size(); ++column)
            if (unpolarized[column])
                turned.col(Index(column)).tail(broad.rows() / 2) *= std::complex<float>(0.0f, 1.0f);
        // Within a quarter turn of what goes that way already, so that the two never cancel. The
        // four differ, or their sums would all have the same nulls.
        constexpr float near = 0.92388f, far = 0.38268f; // the cosine and sine of π/8
        constexpr std::complex<float> turns[] = {
            {far, near}, {near, far}, {near, -far}, {far, -near}};
        auto beam = out.col(k);
        for (const auto& added : turned.colwise())
            beam += turns[k] * std::complex<float>(phase_of(added.dot(beam))) * added;
        for (std::complex<float>& weight : beam) {
            const float power = weight.real() * weight.real() + weight.imag() * weight.imag();
            weight = std::isnormal(power) ? weight * (modulus / std::sqrt(power)) : modulus;
        }
    }
    return out;
}

/// Maps that keep areas take the square to a plane's disc of cosines, or to the whole sphere.
wave_vector sweep_direction(const antenna_array& array, std::int64_t step)
{
    const wave_vector point = spread_point(step, array.axes());
    if (array.axes() == 1)
        return point;
    const bool is_plane = array.axes() == 2;
    const double radius = std::sqrt(is_plane ? std::abs(point[0]) : 1.0 - square(point[0]));
    const double turn = is_plane ? pi * (0.5 * point[1] + (point[0] < 0.0)) : pi * point[1];
    return {radius * std::cos(turn), radius * std::sin(turn), is_plane ? 0.0 : point[0]};
}

wave_vector direction_near(const antenna_array& array, const wave_vector& centre, std::int64_t step)
{
    return centre + 2.0 * array.beamwidths() * spread_point(step, array.axes());
}

} // namespace gr::optipilot::air
