// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum.h"

#include "core/numeric/checks.h"
#include "manifold.h"

namespace gr::optipilot
{

angle_spectrum::angle_spectrum(const antenna_array& array, Index oversampling)
    : d_array(array), d_antennas(array.antennas())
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
        d_bins_in_beam *= static_cast<double>(std::min(d_box.counts[axis], oversampling));
    }
    d_sums = (lattice[0] > 0 ? make_lattice_transform : make_dense_transform)(array, d_box);
    d_transform.resize(d_box.size() + (lattice[0] > 0 ? 0 : d_antennas));
    d_redundancy =
        std::max(d_bins_in_beam, double(d_box.size()) / double(d_antennas)) + !is_lattice();

    d_visible.setZero(size());
    const wave_vector margin = 0.25 * cells;
    for (Index bin = 0; bin < d_box.size(); ++bin) {
        const wave_vector wave = at(bin).abs();
        // With three axes, the directions that exist are a sphere, and not a ball.
        d_visible[bin] =
            (wave - margin).max(0.0).square().sum() <= 1.0 &&
            (axes < 3 || (wave + margin).square().sum() >= 1.0 || d_box.counts[2] == 1);
        if (((wave / d_box.pitch).round().cast<Index>().unaryExpr([&](Index steps) {
                return steps % oversampling;
            }) == 0)
                .all())
            d_coarse.push_back(bin);
    }
    if (is_lattice())
        d_basis = d_coarse;
    for (Index bin = d_box.size(); bin < size(); ++bin)
        d_basis.push_back(bin);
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

cvector angle_spectrum::beam(Index bin)
{
    return bin < d_box.size() ? response_to(d_array, at(bin))
                              : synthesise(cvector::Unit(size(), bin));
}

complex angle_spectrum::to_centre(Index bin) const
{
    return is_lattice() ? std::sqrt(double(d_antennas)) * response_to(d_array, at(bin))[0] : 1.0;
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
    if (bin >= d_box.size())
        return bin;
    const Index count = d_box.counts[axis], place = bin / stride(axis) % count;
    return bin + stride(axis) * (((place + steps) % count + count) % count - place);
}

rvector angle_spectrum::sides(const rvector& values, Index axis) const
{
    const Index step = stride(axis), run = step * d_box.counts[axis];
    rvector out = 2.0 * values;
    for (Index first = 0; first < d_box.size(); first += run) {
        const auto own = values.segment(first, run);
        auto sum = out.segment(first, run);
        sum.head(run - step) = own.tail(run - step);
        sum.tail(step) = own.head(step);
        sum.tail(run - step) += own.head(run - step);
        sum.head(step) += own.tail(step);
    }
    return out;
}

rvector angle_spectrum::bend(const rvector& values) const
{
    rvector out = rvector::Zero(size());
    for (Index axis = 0; axis < 3 && d_box.counts[axis] > 1; ++axis)
        out += sides(values, axis) - 2.0 * values;
    return out;
}

rvector angle_spectrum::gathered(rvector powers) const
{
    if (!is_lattice())
        return rvector::Constant(d_antennas, powers.sum() / static_cast<double>(d_antennas));
    for (Index axis = 0; axis < 3 && d_box.counts[axis] > 1; ++axis)
        powers += 0.5 * sides(powers, axis);
    return powers(d_basis);
}

void angle_spectrum::transform(const complex* x) { d_sums->forward(x, d_transform); }

void angle_spectrum::add_power(double scale, rvector& total) const
{
    total += scale / static_cast<double>(d_antennas) * d_transform.cwiseAbs2();
}

cvector angle_spectrum::amplitudes(const cvector& x)
{
    transform(x.data());
    return d_transform / std::sqrt(static_cast<double>(d_antennas));
}

cvector angle_spectrum::synthesise(const cvector& amplitudes)
{
    cvector out(d_antennas);
    d_sums->backward(amplitudes, out.data());
    return out / std::sqrt(static_cast<double>(d_antennas));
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
    d_sums->backward(d_transform, out);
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
