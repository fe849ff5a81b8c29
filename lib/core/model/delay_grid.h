// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/paths.h"

namespace gr::optipilot
{

/// The delays at which paths are sought, two to a resolution cell. One carrier has only 0.
class delay_grid
{
public:
    explicit delay_grid(const band* ofdm);

    Index size() const { return d_size; }
    /// In samples.
    double at(Index number) const { return d_first + d_step * static_cast<double>(number); }
    Index nearest(double delay) const;
    /// What undoes each delay on each of so many pilots: shape (pilots, size()).
    cmatrix undoing(Index pilots) const;

private:
    const band* d_band;
    double d_first = 0.0, d_step = 1.0;
    Index d_size = 1;
};

/// On the air a user takes its timing from the strongest path, and others may come before that.
inline double earliest_delay(const band& ofdm)
{
    return ofdm.has_guards() ? -static_cast<double>(ofdm.cyclic_prefix()) : 0.0;
}

} // namespace gr::optipilot
