// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <deque>
#include <vector>

namespace gr::optipilot
{

/// Finds phase errors along a ULA from soundings of unknown scale, direction and multipath.
///
/// Paths that beat make the products h[n + lag]·conj(h[n]) ripple along n as much at any lag as at
/// lag 0, where they are the powers. Phase errors add ripple at every lag but 0, and theirs keeps
/// its shape from one sounding to the next.
class phase_watch
{
public:
    static constexpr Index least_antennas = 3;

    explicit phase_watch(Index antennas);

    void add(const cvector& channel);
    void clear() { d_window.clear(); }

    /// The worst lag's ripple over what multipath and noise explain: above 1, the phases are off.
    /// It is 0 until there are enough soundings to tell.
    double misfit() const;
    /// Whether the newest sounding alone looks wrong.
    bool is_suspicious() const;

private:
    using ripples = std::vector<cvector>; // one for each lag

    double misfit_of_newest(std::size_t soundings) const;

    const Index d_antennas;
    std::vector<Index> d_lags;
    std::deque<ripples> d_window; // newest first
};

} // namespace gr::optipilot
