// SPDX-License-Identifier: GPL-3.0-or-later
#include "manifold.h"

#include "core/numeric/checks.h"
#include "core/numeric/kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::optipilot
{

ula::ula(Index antennas, double spacing)
    : d_antennas(check_range("antennas", antennas, 1, antenna_limit)),
      d_spacing(check_between("spacing", check_positive("spacing", spacing), 1e-3, 1e3))
{
}

cmatrix ula::steering(const rvector& azimuths) const
{
    check_azimuths(azimuths);
    return steering_at(*this, sines_of(azimuths));
}

rvector sines_of(const rvector& azimuths) { return azimuths.array().sin(); }

rvector azimuths_of(const rvector& sines) { return sines.array().min(1.0).max(-1.0).asin(); }

double visible_sine(const ula& array, double sine)
{
    if (std::abs(sine) <= 1.0)
        return sine;
    const double period = 1.0 / array.spacing();
    if (period > 2.0)
        return std::clamp(std::remainder(sine, period), -1.0, 1.0);
    return sine - std::copysign(period * std::ceil((std::abs(sine) - 1.0) / period), sine);
}

double sine_distance(const ula& array, double a, double b)
{
    return a - b - std::rint((a - b) * array.spacing()) / array.spacing();
}

void write_steering(const ula& array, double sine, complex* out)
{
    const auto n = static_cast<double>(array.antennas());
    const double step = 2.0 * pi * array.spacing() * sine;
    kernels().geometric(std::polar(1.0 / std::sqrt(n), -0.5 * (n - 1.0) * step),
                        std::polar(1.0, step), out, array.antennas());
}

cmatrix steering_at(const ula& array, const rvector& sines)
{
    cmatrix out(array.antennas(), sines.size());
    for (Index l = 0; l < sines.size(); ++l)
        write_steering(array, sines[l], out.col(l).data());
    return out;
}

void write_steering_and_slopes(const ula& array, const rvector& sines, Eigen::Ref<cmatrix> out)
{
    const Index n = array.antennas(), paths = sines.size();
    const double step = 2.0 * pi * array.spacing();
    for (Index l = 0; l < paths; ++l) {
        complex* e = out.col(l).data();
        write_steering(array, sines[l], e);
        kernels().ramp(e, -0.5 * static_cast<double>(n - 1) * step, step, out.col(paths + l).data(),
                       n);
    }
}

cmatrix steering_and_slopes(const ula& array, const rvector& sines)
{
    cmatrix out(array.antennas(), 2 * sines.size());
    write_steering_and_slopes(array, sines, out);
    return out;
}

double slope_energy(const ula& array)
{
    const double n = static_cast<double>(array.antennas()), step = 2.0 * pi * array.spacing();
    return step * step * (n * n - 1.0) / 12.0;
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

} // namespace gr::optipilot
