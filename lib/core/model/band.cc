// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/band.h>

#include "core/numeric/checks.h"

#include <random>

namespace gr::optipilot
{
namespace
{

constexpr Index most_probes = 16;

} // namespace

band::band(Index subcarriers, double spacing_hz, Index cyclic_prefix)
    : d_subcarriers(check_range("subcarriers", subcarriers, 4, subcarrier_limit)),
      d_spacing_hz(check_between("spacing_hz", spacing_hz, 1e-3, 1e12)),
      d_cyclic_prefix(check_range("cyclic_prefix", cyclic_prefix, 1, subcarriers / 2)),
      d_occupied(subcarriers)
{
}

band::band(Index subcarriers, double spacing_hz, Index cyclic_prefix, Index occupied)
    : band(subcarriers, spacing_hz, cyclic_prefix)
{
    const Index most = (subcarriers - 3) / 2 * 2;
    if (occupied != subcarriers && (occupied < 2 || occupied > most || occupied % 2))
        refuse("occupied is ", occupied, "; expected all ", subcarriers,
               ", or an even number up to ", most,
               ", which leaves the carrier and a guard on each side empty");
    d_occupied = occupied;
}

Index band::subcarrier_of(Index occupied) const
{
    const Index from_carrier = occupied - d_occupied / 2;
    return d_subcarriers / 2 + from_carrier + (has_guards() && from_carrier >= 0);
}

Index band::probe(Index number) const
{
    return (2 * number + 1) * d_occupied / (2 * std::min(d_occupied, most_probes));
}

std::vector<Index> band::probes() const
{
    std::vector<Index> out;
    for (Index k = 0; k < std::min(d_occupied, most_probes); ++k)
        out.push_back(subcarrier_of(probe(k)));
    return out;
}

cmatrix band::response(const rvector& delays) const
{
    check_finite_reals("delays", delays);
    check_range("the number of delays", delays.size(), 0, 4096);
    cmatrix out(d_subcarriers, delays.size());
    for (Index l = 0; l < delays.size(); ++l) {
        const double turn = -2.0 * pi * d_spacing_hz * delays[l];
        const complex step = std::polar(1.0, turn);
        complex phasor = std::polar(1.0, -turn * static_cast<double>(d_subcarriers / 2));
        for (Index k = 0; k < d_subcarriers; ++k, phasor *= step)
            out(k, l) = phasor;
    }
    return out;
}

std::vector<Index> band::pilot_elements(Index count) const
{
    std::vector<Index> elements(check_range("count", count, 0, 1 << 24));
    const Index span = (count + d_occupied - 1) / d_occupied * d_occupied;
    std::minstd_rand random; // the standard fixes its sequence, and so both ends agree
    for (Index t = 0; t < count; ++t) {
        const Index first = t * span / count, width = (t + 1) * span / count - first;
        const Index place =
            first +
            (count >= d_cyclic_prefix + 2 ? width / 2 : static_cast<Index>(random() >> 8) % width);
        elements[t] = place / d_occupied * d_subcarriers + subcarrier_of(place % d_occupied);
    }
    return elements;
}

} // namespace gr::optipilot
