// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone.h"

#include "algebra.h"
#include "checks.h"
#include "fourier.h"
#include "kernels.h"

#include <algorithm>

namespace gr::optipilot
{

cvector tone::series(Index length) const
{
    cvector out(length);
    kernels().geometric(amplitude, std::polar(1.0, -frequency), out.data(), length);
    return out;
}

tone strongest_tone(const cvector& series)
{
    constexpr Index size = 2 * tone::longest_series;
    static const fourier_transform fourier(size);
    cvector padded = cvector::Zero(size), spectrum(size);
    padded.head(series.size()) = series;
    fourier.backward(padded, spectrum);
    const Index peak = position_of_largest(spectrum.cwiseAbs2());
    const auto height = [&](Index offset) {
        return std::abs(spectrum[(peak + size + offset) % size]);
    };
    // The vertex of the parabola through the peak and its neighbours.
    const double offset =
        0.5 * (height(1) - height(-1)) / (2.0 * height(0) - height(-1) - height(1) + 1e-300);
    tone out{1.0, std::remainder(2.0 * pi * (double(peak) + std::clamp(offset, -1.0, 1.0)) / size,
                                 2.0 * pi)};
    out.amplitude = out.series(series.size()).dot(series) / double(series.size());
    return out;
}

} // namespace gr::optipilot
