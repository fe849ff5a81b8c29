// SPDX-License-Identifier: GPL-3.0-or-later
#include "manifold.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace gr::optipilot
{

cmatrix antenna_array::steering(const rvector& azimuths) const
{
    check_azimuths(azimuths);
    return steering_at(*this, sines_of(azimuths));
}

rvector sines_of(const rvector& azimuths) { return azimuths.array().sin(); }

rvector azimuths_of(const rvector& sines) { return sines.array().min(1.0).max(-1.0).asin(); }

double visible_sine(const antenna_array& array, double sine)
{
    if (std::abs(sine) <= 1.0)
        return sine;
    const double period = array.period();
    if (period > 2.0)
        return std::clamp(std::remainder(sine, period), -1.0, 1.0);
    return sine - std::copysign(period * std::ceil((std::abs(sine) - 1.0) / period), sine);
}

double sign_between(const antenna_array& array, double a, double b)
{
    if (std::abs(a - b) < 0.5 * array.period())
        return 1.0;
    const cmatrix both = steering_at(array, rvector{{a, b}});
    return std::copysign(1.0, both.col(0).dot(both.col(1)).real());
}

double sine_distance(const antenna_array& array, double a, double b)
{
    return a - b - std::rint((a - b) / array.period()) * array.period();
}

cmatrix steering_at(const antenna_array& array, const rvector& sines)
{
    cmatrix out(array.antennas(), sines.size());
    for (Index l = 0; l < sines.size(); ++l)
        array.respond(sines[l], out.col(l).data(), nullptr);
    return out;
}

void write_steering_and_slopes(const antenna_array& array, const rvector& sines,
                               Eigen::Ref<cmatrix> out)
{
    const Index paths = sines.size();
    for (Index l = 0; l < paths; ++l)
        array.respond(sines[l], out.col(l).data(), out.col(paths + l).data());
}

cmatrix steering_and_slopes(const antenna_array& array, const rvector& sines)
{
    cmatrix out(array.antennas(), 2 * sines.size());
    write_steering_and_slopes(array, sines, out);
    return out;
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
