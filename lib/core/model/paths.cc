// SPDX-License-Identifier: GPL-3.0-or-later
#include "paths.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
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

rmatrix places_of(const rvector& azimuths, const band& ofdm, const rvector& delays)
{
    if (delays.size() != azimuths.size())
        refuse("delays has ", delays.size(), " entries and azimuths ", azimuths.size(),
               "; expected one for each path");
    rmatrix places(azimuths.size(), 2);
    places << sines_of(azimuths), delays * ofdm.sample_rate();
    for (Index l = 0; l < delays.size(); ++l) {
        const double samples = places(l, delay_axis); // an estimate may stray by one
        if (!(samples > -1.001 && samples < ofdm.cyclic_prefix() + 1.001))
            refuse("delays[", l, "] is ", delays[l],
                   "; expected seconds within the cyclic prefix, 0 to ",
                   ofdm.cyclic_prefix() / ofdm.sample_rate());
    }
    return places;
}

estimate paths_to_estimate(const antenna_array& array, const band* ofdm, const rmatrix& places,
                           const cvector& gains)
{
    const cmatrix steering = steering_at(array, places.col(sine_axis));
    estimate out{{}, gains, rvector(gains.size())};
    if (ofdm) {
        out.subcarriers = ofdm->subcarriers();
        out.delays = places.col(delay_axis) / ofdm->sample_rate();
        out.channel.resize(array.antennas() * out.subcarriers);
        product(steering, (ofdm->response(out.delays) * gains.asDiagonal()).transpose(),
                Eigen::Map<cmatrix>(out.channel.data(), array.antennas(), out.subcarriers));
    } else {
        out.channel = product(steering, gains);
    }
    for (Index l = 0; l < gains.size(); ++l) {
        const double sine = visible_sine(array, places(l, sine_axis));
        out.gains[l] *= sign_between(array, places(l, sine_axis), sine);
        out.azimuths[l] = std::asin(std::clamp(sine, -1.0, 1.0));
    }
    return out;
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
