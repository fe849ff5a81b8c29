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
///
/// Where one path dominates, smaller errors show too. What lasts of the other paths moves the
/// antennas' levels as much as their phases, and a drift moves the phases alone.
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
    /// Antennas that have long been far weaker than the others, which are alike.
    std::vector<Index> dead() const;
    /// Whether the newest sounding alone looks wrong.
    bool is_suspicious() const;

private:
    struct sounding {
        std::vector<cvector> ripples; // one for each lag
        cvector departure;            // from the best plane wave, as a share of it
        rvector powers;               // with a mean of 1
    };

    cvector departure_of(const cvector& channel) const;
    double misfit_of_newest(std::size_t soundings) const;
    double drift() const;

    const Index d_antennas;
    std::vector<Index> d_lags;
    std::deque<sounding> d_window; // newest first
};

} // namespace gr::optipilot
