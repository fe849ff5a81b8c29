// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_layout.h"

#include "core/numeric/checks.h"

#include <random>

namespace gr::optipilot::air
{
namespace
{

constexpr Index least_occupied = 32, most_sharing = 4, widest_later_comb = 8;
/// Symbols from one group of later references to the next. Between them a gain may turn by 0.5 rad
/// before a straight line is off by −30 dB. They lie further apart if they would take more than an
/// eighth of the places.
constexpr Index later_interval = 7, places_a_later_reference = 8;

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
      d_later_comb(
          std::clamp<Index>(ofdm.subcarriers() / (2 * ofdm.cyclic_prefix()), 2, widest_later_comb)),
      // A comb of two is too sparse for a precoded channel. Every user's then fills its gaps.
      d_later_sharing(d_later_comb == 2 ? 1 : d_later_comb),
      d_later_group((users - 1) / d_later_sharing + 1), d_scrambling(ofdm.occupied() + 256)
{
    for (Index first = 0; first < users; first += d_later_sharing) {
        for (Index k = 0; k < ofdm.occupied(); ++k) {
            const Index tooth = (ofdm.subcarrier_of(k) + 1) % d_later_comb;
            if (tooth < d_later_sharing && first + tooth < users) {
                d_later_group[later_symbol_of(first)].push_back({k, first + tooth});
                ++d_later_places;
            }
        }
    }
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

std::vector<Index> ofdm_layout::later_groups(Index head) const
{
    const auto length = static_cast<Index>(d_later_group.size());
    const Index interval =
        std::max(later_interval, (places_a_later_reference * d_users - 1) / d_later_comb + 1);
    std::vector<Index> out;
    // One symbol stays for data alone.
    for (Index first = d_symbols - length; first >= head && d_symbols > head + length;
         first -= interval)
        out.push_back(first);
    std::reverse(out.begin(), out.end());
    return out;
}

const std::vector<ofdm_layout::later_reference>&
ofdm_layout::later_references(const std::vector<Index>& groups, Index symbol) const
{
    static const std::vector<later_reference> none;
    const auto next = std::upper_bound(groups.begin(), groups.end(), symbol);
    const auto within = static_cast<std::size_t>(next == groups.begin() ? -1 : symbol - next[-1]);
    return within < d_later_group.size() ? d_later_group[within] : none;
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
