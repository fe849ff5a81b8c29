// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone.h"

#include "algebra.h"
#include "checks.h"
#include "fourier.h"
#include "kernels.h"

#include <algorithm>

namespace gr::optipilot
{

cmatrix tone::series(Index length) const
{
    cmatrix out(length, amplitudes.size());
    for (Index k = 0; k < out.cols(); ++k)
        kernels().geometric(amplitudes[k], std::polar(1.0, -frequency), out.col(k).data(), length);
    return out;
}

tone strongest_tone(const cmatrix& series)
{
    constexpr Index size = 2 * tone::longest_series;
    static const fourier_transform fourier(size);
    cvector padded = cvector::Zero(size), spectrum(size);
    cmatrix spectra(size, series.cols());
    for (Index k = 0; k < series.cols(); ++k) {
        padded.head(series.rows()) = series.col(k);
        fourier.backward(padded, spectrum);
        spectra.col(k) = spectrum;
    }
    const Index peak = position_of_largest(spectra.rowwise().squaredNorm());
    const auto height = [&](Index offset) {
        return spectra.row((peak + size + offset) % size).stableNorm();
    };
    // The vertex of the parabola through the peak and its neighbours.
    const double offset =
        0.5 * (height(1) - height(-1)) / (2.0 * height(0) - height(-1) - height(1) + 1e-300);
    tone out{
        cvector::Ones(1),
        std::remainder(2.0 * pi * (double(peak) + std::clamp(offset, -1.0, 1.0)) / size, 2.0 * pi)};
    const cvector unit = out.series(series.rows());
    out.amplitudes = cvector::NullaryExpr(
        series.cols(), [&](Index k) { return unit.dot(series.col(k)) / double(series.rows()); });
    return out;
}

} // namespace gr::optipilot
