// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum.h"

#include "core/numeric/checks.h"
#include "manifold.h"

namespace gr::optipilot
{
namespace
{

/// The corners of a tetrahedron on the Poincaré sphere. That is two for each dimension, and any
/// polarisation has at least 2/3 of its power in one of them.
cmatrix searched_polarizations(Index polarizations)
{
    if (polarizations == 1)
        return cmatrix::Ones(1, 1);
    const double large = std::sqrt(0.5 + 0.5 / std::sqrt(3.0)),
                 small = std::sqrt(1.0 - square(large));
    const complex j(0.0, 1.0);
    return cmatrix{{large, large, small, small}, {small, -small, j * large, -j * large}};
}

} // namespace

angle_spectrum::angle_spectrum(const antenna_array& array, Index oversampling)
    : d_array(array), d_antennas(array.antennas()),
      d_polarizations(searched_polarizations(array.polarizations()))
{
    const std::array<Index, 2> lattice = array.lattice();
    const Index axes = array.axes();
    const wave_vector cells = array.beamwidths();
    d_box.pitch = cells / static_cast<double>(oversampling);
    for (Index axis = 0; axis < axes; ++axis) {
        d_box.counts[axis] = lattice[0] > 0 ? oversampling * lattice[axis]
                                            : 2 * Index(1.0 / d_box.pitch[axis] + 0.5) + 1;
        if (lattice[0] == 0 && axis > 0 && d_box.pitch[axis] > 1.0)
            d_box.counts[axis] = 1; // one beam covers this axis
        d_bins_in_beam *= std::min(d_box.counts[axis], oversampling);
    }
    d_sums = (lattice[0] > 0 ? make_lattice_transform : make_dense_transform)(array, d_box);
    d_transform.resize(size());
    d_first = d_second = cvector::Zero(d_box.size());

    d_visible.setZero(size());
    const wave_vector margin = 0.25 * cells;
    for (Index bin = 0; bin < size(); ++bin) {
        const wave_vector wave = at(bin).abs();
        // With three axes, the directions that exist are a sphere, and not a ball.
        d_visible[bin] =
            (wave - margin).max(0.0).square().sum() <= 1.0 &&
            (axes < 3 || (wave + margin).square().sum() >= 1.0 || d_box.counts[2] == 1);
    }
}

wave_vector angle_spectrum::at(Index bin) const
{
    if (bin < d_box.counts[0])
        return {d_box.cosine(0, bin), 0.0, 0.0};
    const auto [rest, first] = std::div(bin % d_box.size(), d_box.counts[0]);
    const auto [third, second] = std::div(rest, d_box.counts[1]);
    return {d_box.cosine(0, first), d_box.cosine(1, second), d_box.cosine(2, third)};
}

bool angle_spectrum::exists(Index bin) const
{
    return d_visible[bin] > 0.0 && (d_box.counts[1] > 1 || std::abs(at(bin)[0]) <= 1.0);
}

cvector angle_spectrum::beam(Index bin) const
{
    return response_to(d_array, at(bin), polarization(bin));
}

complex angle_spectrum::to_centre(Index bin) const
{
    return is_lattice() ? std::sqrt(transform_gain()) * response_to(d_array, at(bin))[0] : 1.0;
}

Index angle_spectrum::stride(Index axis) const
{
    return (axis > 0 ? d_box.counts[0] : 1) * (axis > 1 ? d_box.counts[1] : 1);
}

Index angle_spectrum::nearest_bin(const wave_vector& wave) const
{
    Index bin = 0;
    for (Index axis = 0; axis < 3 && d_box.counts[axis] > 1; ++axis) {
        const Index count = d_box.counts[axis], steps = std::lround(wave[axis] / d_box.pitch[axis]);
        const Index place = is_lattice() ? steps % count : std::clamp(steps, -count / 2, count / 2);
        bin += stride(axis) * (place < 0 ? place + count : place);
    }
    return bin;
}

Index angle_spectrum::neighbour(Index bin, Index axis, Index steps) const
{
    const Index count = d_box.counts[axis], place = bin / stride(axis) % count;
    return bin + stride(axis) * (((place + steps) % count + count) % count - place);
}

const cvector& angle_spectrum::transform(const complex* x)
{
    if (d_polarizations.rows() == 1) {
        d_sums->forward(x, d_transform);
        return d_transform;
    }
    d_sums->forward(x, d_first);
    d_sums->forward(x + d_antennas / 2, d_second);
    for (Index k = 0; k < d_polarizations.cols(); ++k)
        d_transform.segment(k * d_box.size(), d_box.size()) =
            d_polarizations(0, k).real() * d_first + std::conj(d_polarizations(1, k)) * d_second;
    return d_transform;
}

cvector angle_spectrum::amplitudes(const cvector& x)
{
    return transform(x.data()) / std::sqrt(transform_gain());
}

void angle_spectrum::add_powers(const cmatrix& columns, double scale, rvector& total)
{
    for (Index k = 0; k < columns.cols(); ++k)
        total += scale / transform_gain() * transform(columns.col(k).data()).cwiseAbs2();
}

rvector angle_spectrum::power(const cvector& x)
{
    return transform(x.data()).cwiseAbs2() / transform_gain();
}

rvector angle_spectrum::power_by_direction(const cvector& x)
{
    // The Jones vectors are a tight frame.
    return power(x).reshaped(d_box.size(), d_polarizations.cols()).rowwise().mean() *
           static_cast<double>(d_polarizations.rows());
}

Index angle_spectrum::peak(const rvector& power) const
{
    Index best = -1;
    for (Index bin = 0; bin < size(); ++bin)
        if ((best < 0 || power[bin] > power[best]) && exists(bin))
            best = bin;
    return std::max<Index>(best, 0);
}

double detection_threshold(Index cells)
{
    constexpr double false_alarm = 0.05;
    const double on_grid = std::log(static_cast<double>(cells) / false_alarm);
    return on_grid + 0.5 * std::log(on_grid); // a continuous search finds higher peaks
}

} // namespace gr::optipilot
