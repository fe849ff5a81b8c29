// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum.h"

#include "core/numeric/checks.h"

namespace gr::optipilot
{

angle_spectrum::angle_spectrum(const antenna_array& array, Index oversampling)
    : d_antennas(array.antennas()), d_period(array.period()), d_fourier(oversampling * d_antennas),
      d_padded(cvector::Zero(oversampling * array.antennas())), d_transform(size()),
      d_returned(size()), d_visible(size())
{
    for (Index bin = 0; bin < size(); ++bin)
        d_visible[bin] = std::abs(sine(bin)) <= 1.0 + 0.25 * array.beamwidth();
}

double angle_spectrum::sine(Index bin) const
{
    const Index centred = 2 * bin < size() ? bin : bin - size();
    return static_cast<double>(centred) * d_period / static_cast<double>(size());
}

Index angle_spectrum::nearest_bin(double sine) const
{
    const Index bin = std::lround(sine * static_cast<double>(size()) / d_period) % size();
    return bin < 0 ? bin + size() : bin;
}

void angle_spectrum::transform(const complex* x)
{
    std::copy_n(x, d_antennas, d_padded.data());
    d_fourier.forward(d_padded, d_transform);
}

void angle_spectrum::add_power(double scale, rvector& total) const
{
    total += scale / static_cast<double>(d_antennas) * d_transform.cwiseAbs2();
}

complex angle_spectrum::to_centre(double sine) const
{
    return std::polar(1.0, -pi * static_cast<double>(d_antennas - 1) * sine / d_period);
}

cvector angle_spectrum::amplitudes(const cvector& x)
{
    transform(x.data());
    return d_transform / std::sqrt(static_cast<double>(d_antennas));
}

cvector angle_spectrum::synthesise(const cvector& amplitudes)
{
    d_fourier.backward(amplitudes, d_returned);
    return d_returned.head(d_antennas) / std::sqrt(static_cast<double>(d_antennas));
}

cmatrix angle_spectrum::weighed(const Eigen::Ref<const cmatrix>& columns, const rvector& weights)
{
    cmatrix out(columns.rows(), columns.cols());
    for (Index k = 0; k < columns.cols(); ++k) {
        transform(columns.col(k).data());
        weigh_and_return(weights, out.col(k).data());
    }
    return out;
}

void angle_spectrum::add_powers(const cmatrix& columns, double scale, rvector& total)
{
    for (Index k = 0; k < columns.cols(); ++k) {
        transform(columns.col(k).data());
        add_power(scale, total);
    }
}

rvector angle_spectrum::power(const cvector& x)
{
    rvector out = rvector::Zero(size());
    transform(x.data());
    add_power(1.0, out);
    return out;
}

void angle_spectrum::weigh_and_return(const rvector& weights, complex* out)
{
    const double scale = 1.0 / static_cast<double>(d_antennas);
    d_transform.array() *= scale * weights.array();
    d_fourier.backward(d_transform, d_returned);
    std::copy_n(d_returned.data(), d_antennas, out);
}

Index angle_spectrum::peak(const rvector& power) const
{
    Index best = 0;
    for (Index bin = 1; bin < size(); ++bin)
        if (power[bin] > power[best] && std::abs(sine(bin)) <= 1.0)
            best = bin;
    return best;
}

double detection_threshold(Index cells)
{
    constexpr double false_alarm = 0.05;
    const double on_grid = std::log(static_cast<double>(cells) / false_alarm);
    return on_grid + 0.5 * std::log(on_grid); // a continuous search finds higher peaks
}

} // namespace gr::optipilot
