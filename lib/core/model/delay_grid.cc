// SPDX-License-Identifier: GPL-3.0-or-later
#include "delay_grid.h"

#include <algorithm>

namespace gr::optipilot
{

delay_grid::delay_grid(const band* ofdm) : d_band(ofdm)
{
    if (!ofdm)
        return;
    d_first = earliest_delay(*ofdm);
    d_step = 0.5 * double(ofdm->subcarriers()) / double(ofdm->occupied());
    d_size = std::lround((double(ofdm->cyclic_prefix()) - d_first) / d_step) + 1;
}

Index delay_grid::nearest(double delay) const
{
    return std::lround(std::clamp((delay - d_first) / d_step, 0.0, double(d_size - 1)));
}

cmatrix delay_grid::undoing(Index pilots) const
{
    cmatrix out = cmatrix::Ones(pilots, d_size);
    if (!d_band)
        return out;
    const cmatrix turns =
        delay_turns(pilot_phase_rates(*d_band, pilots), rvector{{-d_first, -d_step}});
    out.col(0) = turns.col(0);
    for (Index d = 1; d < d_size; ++d)
        out.col(d) = out.col(d - 1).cwiseProduct(turns.col(1));
    return out;
}

} // namespace gr::optipilot
