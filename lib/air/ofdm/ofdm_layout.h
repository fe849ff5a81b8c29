// SPDX-License-Identifier: GPL-3.0-or-later
// Where everything lies in an OFDM frame, as both ends work it out: docs/explanation/ofdm.md.
#pragma once

#include "air/frame/pulse.h"

#include <gnuradio/optipilot/core/band.h>

namespace gr::optipilot::air
{

/// Lead symbols of silence before the first OFDM symbol, in which the lead's last pulses end.
inline constexpr Index lead_gap = (pulse_length - 1) / samples_per_symbol;
/// Check symbols share a subcarrier in groups of so many, one in each OFDM symbol.
inline constexpr Index check_group = 4;

/// Refuses a band that cannot go on the air.
void check_air_band(const band& ofdm);

/// The first symbols hold each user's references on a comb, with empty subcarriers that show the
/// noise. In the rest, a *place* counts the occupied subcarriers, symbol after symbol. Sparser
/// references come again later in the frame, so that the channel may change.
class ofdm_layout
{
public:
    ofdm_layout(const band& ofdm, Index symbols, Index users);
    /// From a header's `frame_length`. Nothing if that is not a frame of this band.
    static std::optional<ofdm_layout> of(const band& ofdm, Index air_length, Index users);

    const band& ofdm() const { return d_band; }
    /// For the header. Twice the subcarriers and prefix would fill the same frame, but change this.
    Index band_mark() const
    {
        return (d_band.subcarriers() + 3 * d_band.occupied() / 2 + 5 * d_band.cyclic_prefix()) % 13;
    }
    Index symbols() const { return d_symbols; }
    Index users() const { return d_users; }
    Index symbol_length() const { return d_band.subcarriers() + d_band.cyclic_prefix(); }
    /// In lead symbols.
    Index air_length() const
    {
        return lead_gap + (d_symbols * symbol_length() + 1) / samples_per_symbol;
    }

    Index comb() const { return d_sharing + 1; }
    Index reference_symbols() const { return (d_users + d_sharing - 1) / d_sharing; }
    Index reference_symbol_of(Index user) const { return user / d_sharing; }
    /// Whether this occupied subcarrier has the user's references; for no user, whether it is
    /// silent.
    bool is_reference(Index occupied, std::optional<Index> user) const
    {
        return d_band.subcarrier_of(occupied) % comb() == (user ? *user % d_sharing : d_sharing);
    }

    Index places() const { return (d_symbols - reference_symbols()) * d_band.occupied(); }
    /// One symbol must follow the pilots and checks, so that a report never waits for the next
    /// frame.
    Index most_pilots(Index checks) const;
    /// The places of the pilots and then of the checks. The checks' subcarriers move with the
    /// frame.
    std::vector<Index> pilot_places(Index pilots, Index checks, std::int64_t frame) const;
    /// The symbols after the references that hold any of those.
    Index pilot_symbols(Index pilots, Index checks) const;

    /// The symbols up to the last that holds any of those, with the first references.
    Index head(Index pilots, Index checks) const
    {
        return reference_symbols() + pilot_symbols(pilots, checks);
    }

    struct later_reference {
        Index occupied, user;
    };
    /// A group of symbols in a row holds all users' later references. For each, those in it.
    const std::vector<std::vector<later_reference>>& later_group() const { return d_later_group; }
    Index later_comb() const { return d_later_comb; }
    Index later_symbol_of(Index user) const { return user / d_later_sharing; } ///< in a group
    /// The first symbol of each group after this head. The last group ends the frame.
    std::vector<Index> later_groups(Index head) const;
    /// Those in this symbol, given the groups.
    const std::vector<later_reference>& later_references(const std::vector<Index>& groups,
                                                         Index symbol) const;
    /// The places that one group takes from the data.
    Index later_places() const { return d_later_places; }

    /// A quarter turn for each occupied subcarrier of this symbol, so that no data adds up to a
    /// peak.
    auto scrambling(Index symbol) const
    {
        return d_scrambling.segment(symbol * 37 % 256, d_band.occupied());
    }

private:
    band d_band;
    Index d_symbols, d_users;
    Index d_sharing; // users on one reference symbol
    Index d_later_comb, d_later_sharing, d_later_places = 0;
    std::vector<std::vector<later_reference>> d_later_group;
    Eigen::ArrayXcf d_scrambling;
};

} // namespace gr::optipilot::air
