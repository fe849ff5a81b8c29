// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <algorithm>

namespace gr::optipilot
{

/// The account of pilot symbols. Short pilots save for the soundings, which cost more than a
/// frame's share.
class pilot_budget
{
public:
    explicit pilot_budget(Index antennas) : d_antennas(antennas) {}

    void set_share(Index symbols_a_frame) { d_share = symbols_a_frame; }

    void spend(Index symbols)
    {
        d_turn = (d_turn + 1) % saving_period;
        d_credit = std::clamp(d_credit + d_share - symbols, -most_owed * sounding_cost(),
                              most_saved * sounding_cost());
    }

    /// \param borrowing whether the sounding may be paid for afterwards
    bool affords_sounding(bool borrowing) const
    {
        return d_credit >= (borrowing ? 0 : sounding_cost());
    }

    /// An overspend is repaid with a quarter of the share, and savings are made with a sixteenth.
    /// \param waiting whether a sounding is wanted now, and is saved for as an overspend is repaid
    Index affordable_symbols(bool waiting) const
    {
        if (!affords_sounding(!waiting))
            return d_share - (d_share + 3) / 4;
        const Index saving =
            (d_share * (d_turn + 1)) / saving_period - (d_share * d_turn) / saving_period;
        return d_share - (d_credit < most_saved * sounding_cost() ? saving : 0);
    }

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_share, d_credit, d_turn);
    }

private:
    // In soundings. The limit on overspend forgives those sent before any user was listening.
    static constexpr Index most_saved = 1, most_owed = 16;
    static constexpr Index saving_period = 16; // frames in which one share is saved

    Index sounding_cost() const { return std::max<Index>(d_antennas - d_share, 0); }

    const Index d_antennas;
    Index d_share = 0, d_credit = 0, d_turn = 0;
};

} // namespace gr::optipilot
