// SPDX-License-Identifier: GPL-3.0-or-later
#include "paths.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "delay_grid.h"
#include "manifold.h"

namespace gr::optipilot
{
namespace
{

double phase_rate(const band& ofdm, Index subcarrier)
{
    const Index count = ofdm.subcarriers();
    return -2.0 * pi * static_cast<double>(subcarrier - count / 2) / static_cast<double>(count);
}

} // namespace

rvector cells_of(const antenna_array& array, const band* ofdm)
{
    rvector out = rvector::Ones(axes_of(array, ofdm));
    out.head(array.axes()) = array.beamwidths().head(array.axes());
    return out;
}

rmatrix places_of(const rmatrix& cosines, const band& ofdm, const rvector& delays)
{
    if (delays.size() != cosines.rows())
        refuse("delays has ", delays.size(), " entries and azimuths ", cosines.rows(),
               "; expected one for each path");
    rmatrix places(cosines.rows(), cosines.cols() + 1);
    places << cosines, delays * ofdm.sample_rate();
    for (Index l = 0; l < delays.size(); ++l) {
        const double samples = places(l, cosines.cols()); // an estimate may stray by one
        if (!(samples > earliest_delay(ofdm) - 1.001 && samples < ofdm.cyclic_prefix() + 1.001))
            refuse("delays[", l, "] is ", delays[l],
                   "; expected seconds within the cyclic prefix, ",
                   earliest_delay(ofdm) / ofdm.sample_rate(), " to ",
                   ofdm.cyclic_prefix() / ofdm.sample_rate());
    }
    return places;
}

cmatrix gains_over_band(const band& ofdm, const rvector& delays, const cvector& gains)
{
    const Index polarizations = delays.size() > 0 ? gains.size() / delays.size() : 1;
    return (ofdm.response(delays).replicate(1, polarizations) * gains.asDiagonal()).transpose();
}

estimate paths_to_estimate(const antenna_array& array, const band* ofdm, const rmatrix& places,
                           const cvector& gains)
{
    const cmatrix steering = steering_at(array, places);
    const Index axes = array.axes();
    estimate out{{}, gains, {}};
    if (ofdm) {
        out.subcarriers = ofdm->subcarriers();
        out.delays = places.col(axes) / ofdm->sample_rate();
        out.channel.resize(array.antennas() * out.subcarriers);
        product(steering, gains_over_band(*ofdm, out.delays, gains),
                Eigen::Map<cmatrix>(out.channel.data(), array.antennas(), out.subcarriers));
    } else {
        out.channel = product(steering, gains);
    }
    out.cosines.resize(places.rows(), axes);
    for (Index l = 0; l < places.rows(); ++l) {
        const wave_vector fitted = direction_at(places, l, axes), seen = visible(array, fitted);
        by_polarization(out.gains, places.rows()).row(l) *= sign_between(array, fitted, seen);
        out.cosines.row(l) = row_of(seen, axes);
    }
    auto [azimuths, elevations] = angles_of(array, out.cosines);
    out.azimuths = std::move(azimuths);
    out.elevations = std::move(elevations);
    return out;
}

void append_paths(estimate& paths, const estimate& more)
{
    const Index count = more.azimuths.size(), total = paths.azimuths.size() + count;
    const auto join = [&](auto& first, const auto& second) {
        first.conservativeResize(total, second.cols());
        first.bottomRows(count) = second;
    };
    cmatrix gains = by_polarization(paths.gains, total - count);
    join(gains, by_polarization(more.gains, count));
    paths.gains = gains.reshaped();
    join(paths.azimuths, more.azimuths);
    join(paths.elevations, more.elevations);
    join(paths.cosines, more.cosines);
}

void reorder_paths(estimate& paths, const std::vector<Index>& order)
{
    const auto reorder = [&](auto& values) {
        if (values.size() > 0)
            values = values(order, Eigen::seqN(0, values.cols())).eval();
    };
    cmatrix gains = by_polarization(paths.gains, paths.azimuths.size());
    reorder(gains);
    paths.gains = gains.reshaped();
    reorder(paths.azimuths);
    reorder(paths.elevations);
    reorder(paths.cosines);
    reorder(paths.delays);
}

rvector phase_rates(const band& ofdm, const std::vector<Index>& elements)
{
    return rvector::NullaryExpr(static_cast<Index>(elements.size()), [&](Index t) {
        return phase_rate(ofdm, elements[t] % ofdm.subcarriers());
    });
}

cmatrix delay_turns(const rvector& rates, const rvector& delays)
{
    cmatrix out(rates.size(), delays.size());
    for (Index l = 0; l < delays.size(); ++l) {
        // On a comb, most steps are the same.
        double step = 0.0;
        complex turn = 1.0;
        for (Index t = 0; t < rates.size(); ++t) {
            if (const double next = t > 0 ? rates[t] - rates[t - 1] : 0.0;
                std::abs(next - step) > 1e-12)
                turn = std::polar(1.0, (step = next) * delays[l]);
            out(t, l) = t > 0 ? out(t - 1, l) * turn : std::polar(1.0, rates[0] * delays[l]);
        }
    }
    return out;
}

rvector pilot_phase_rates(const band& ofdm, Index pilots)
{
    return phase_rates(ofdm, ofdm.pilot_elements(pilots));
}

cmatrix channels_of_pilots(const estimate& known, const band* ofdm, Index pilots)
{
    if (!ofdm)
        return known.channel.replicate(1, pilots);
    const Index antennas = known.channel.size() / known.subcarriers;
    const std::vector<Index> elements = ofdm->pilot_elements(pilots);
    cmatrix out(antennas, pilots);
    for (Index t = 0; t < pilots; ++t)
        out.col(t) = known.channel.segment(elements[t] % known.subcarriers * antennas, antennas);
    return out;
}

cvector heard_through(const cmatrix& channels, const cmatrix& pilots)
{
    return pilots.conjugate().cwiseProduct(channels).colwise().sum();
}

cmatrix responses_and_slopes(const band& ofdm, const rvector& delays)
{
    const Index paths = delays.size();
    cmatrix out(ofdm.subcarriers(), 2 * paths);
    out.leftCols(paths) = ofdm.response(delays / ofdm.sample_rate());
    const cvector rates = cvector::NullaryExpr(
        ofdm.subcarriers(), [&](Index k) { return complex(0.0, phase_rate(ofdm, k)); });
    out.rightCols(paths) = rates.asDiagonal() * out.leftCols(paths);
    return out;
}

void check_band(const antenna_array& array, const band& ofdm)
{
    check_range("antennas × subcarriers", array.antennas() * ofdm.subcarriers(), 1, wideband_limit);
}

} // namespace gr::optipilot
