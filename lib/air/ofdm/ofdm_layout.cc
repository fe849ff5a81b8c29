// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_layout.h"

#include "core/numeric/checks.h"

#include <random>

namespace gr::optipilot::air
{
namespace
{

constexpr Index least_occupied = 32, most_sharing = 4;

} // namespace

void check_air_band(const band& ofdm)
{
    if (!ofdm.has_guards() || ofdm.occupied() < least_occupied)
        refuse("the band occupies ", ofdm.occupied(), " of ", ofdm.subcarriers(),
               " subcarriers; on the air, expected at least ", least_occupied,
               " and guards beside them");
    if (4 * ofdm.cyclic_prefix() > ofdm.subcarriers())
        refuse("cyclic_prefix is ", ofdm.cyclic_prefix(),
               "; on the air, expected at most a quarter of the ", ofdm.subcarriers(),
               " subcarriers, or the references could not resolve it");
}

ofdm_layout::ofdm_layout(const band& ofdm, Index symbols, Index users)
    : d_band(ofdm), d_symbols(symbols), d_users(users),
      // The comb must resolve delays of a cyclic prefix to either side.
      d_sharing(std::clamp<Index>(ofdm.subcarriers() / (2 * ofdm.cyclic_prefix()) - 1, 1,
                                  std::min(users, most_sharing))),
      d_scrambling(ofdm.occupied() + 256)
{
    constexpr sample quarters[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    std::minstd_rand random; // the standard fixes its sequence
    for (sample& turn : d_scrambling)
        turn = quarters[random() >> 16 & 3];
}

std::optional<ofdm_layout> ofdm_layout::of(const band& ofdm, Index air_length, Index users)
{
    const Index symbols =
        samples_per_symbol * (air_length - lead_gap) / (ofdm.subcarriers() + ofdm.cyclic_prefix());
    const ofdm_layout layout(ofdm, symbols, users);
    return layout.air_length() == air_length && layout.places() > 0 ? std::optional(layout)
                                                                    : std::nullopt;
}

Index ofdm_layout::most_pilots(Index checks) const
{
    return places() - (1 + (checks > 0) * check_group) * d_band.occupied();
}

Index ofdm_layout::pilot_symbols(Index pilots, Index checks) const
{
    return (pilots + d_band.occupied() - 1) / d_band.occupied() + (checks > 0) * check_group;
}

std::vector<Index> ofdm_layout::pilot_places(Index pilots, Index checks, std::int64_t frame) const
{
    const Index occupied = d_band.occupied(), size = d_band.subcarriers();
    std::vector<Index> out = d_band.pilot_elements(pilots);
    for (Index& element : out) {
        const Index from_carrier = element % size - size / 2;
        element = element / size * occupied + occupied / 2 + from_carrier - (from_carrier > 0);
    }
    const Index groups = checks / check_group, first = pilot_symbols(pilots, 0);
    const auto shift = static_cast<Index>(static_cast<std::uint32_t>(frame) * 2654435761u >> 8);
    const auto place = [&](Index group, Index repeat) {
        return (first + repeat) * occupied + (shift + group * occupied / groups) % occupied;
    };
    // In the order of make_check_symbols: the group along the channel, and then the others in turn.
    for (Index t = 0; t < checks; ++t)
        out.push_back(t < check_group ? place(0, t)
                                      : place(1 + (t - check_group) % (groups - 1),
                                              (t - check_group) / (groups - 1)));
    return out;
}

} // namespace gr::optipilot::air
