// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectral_line.h"

#include "core/numeric/checks.h"
#include "core/numeric/fourier.h"

namespace gr::optipilot::air
{

Eigen::ArrayXcf wave(double frequency, Index first, Index count)
{
    Eigen::ArrayXcf out = Eigen::ArrayXcf::Ones(count);
    derotate(-frequency, first, count, out.data());
    return out;
}

line_fit strongest_line(const values_view& values)
{
    Index size = 2;
    while (size < 2 * values.size())
        size *= 2;
    cvector padded = cvector::Zero(size), spectrum(size);
    padded.head(values.size()) = values.cast<complex>();
    fourier_transform(size).forward(padded, spectrum);
    Index peak = 0;
    spectrum.cwiseAbs2().maxCoeff(&peak);
    line_fit found{std::remainder(double(peak) / double(size), 1.0), 0.0};
    for (int step = 0; step < 3; ++step) {
        const Eigen::ArrayXcf derotated = values * wave(-found.frequency, 0, values.size());
        found.energy = std::norm(derotated.sum()) / static_cast<double>(values.size());
        found.frequency += step_to_peak(derotated);
    }
    return found;
}

double step_to_peak(const values_view& derotated)
{
    const auto count = static_cast<float>(derotated.size());
    const float half = 0.5f * (count - 1.0f);
    const complex level = derotated.sum();
    const complex slope =
        (derotated * Eigen::ArrayXf::LinSpaced(derotated.size(), -half, half)).sum();
    const double step = (slope / level).imag() * 12.0 / (2.0 * pi * (count * count - 1.0));
    return std::isfinite(step) ? std::clamp(step, -0.25 / count, 0.25 / count) : 0.0;
}

void remove_line(double frequency, Eigen::Ref<Eigen::ArrayXcf> values)
{
    const Eigen::ArrayXcf line = wave(frequency, 0, values.size());
    values -= (values * line.conjugate()).mean() * line;
}

} // namespace gr::optipilot::air
