// SPDX-License-Identifier: GPL-3.0-or-later
#include "manifold.h"

#include "checks.h"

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
    // The upper half doubles in length at each turn, so rounding grows only as log N and the
    // products do not wait on each other. The lower half is its mirror image, conjugated.
    const Index n = array.antennas(), upper = (n + 1) / 2;
    Eigen::Map<cvector> e(out, n);
    auto half = e.tail(upper);
    const complex half_step = std::polar(1.0, pi * array.spacing() * sine);
    half[0] = (n % 2 ? 1.0 : half_step) / std::sqrt(static_cast<double>(n));
    complex leap = half_step * half_step;
    for (Index done = 1; done < upper; done *= 2, leap *= leap) {
        const Index count = std::min(done, upper - done);
        half.segment(done, count) = leap * half.head(count);
    }
    e.head(n / 2) = e.tail(n / 2).reverse().conjugate();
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
        complex* slope = out.col(paths + l).data();
        write_steering(array, sines[l], e);
        for (Index i = 0; i < n; ++i) {
            const double rate = step * (static_cast<double>(i) - 0.5 * static_cast<double>(n - 1));
            slope[i] = {-rate * e[i].imag(), rate * e[i].real()};
        }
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
