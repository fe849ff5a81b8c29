// SPDX-License-Identifier: GPL-3.0-or-later
// The model: h(antenna, subcarrier) = Σ gain · e(direction) · exp(−j·2π·f·delay).
#pragma once

#include <gnuradio/optipilot/core/estimation.h>

namespace gr::optipilot
{

/// A path's place is its cosines and then, over a band, its delay in samples.
inline Index axes_of(const antenna_array& array, const band* ofdm)
{
    return array.axes() + (ofdm != nullptr);
}
/// The resolution along each of those axes: the beamwidths, and a sample.
rvector cells_of(const antenna_array& array, const band* ofdm);
inline const band* band_of(const std::optional<band>& ofdm) { return ofdm ? &*ofdm : nullptr; }

/// A row for each path, from its cosines and its delay in seconds.
rmatrix places_of(const rmatrix& cosines, const band& ofdm, const rvector& delays);

/// A row for each gain, and a column for each subcarrier. The delays are in seconds.
cmatrix gains_over_band(const band& ofdm, const rvector& delays, const cvector& gains);

/// The channel of these paths, and the paths in the API's units. The error is left at 0.
estimate paths_to_estimate(const antenna_array& array, const band* ofdm, const rmatrix& places,
                           const cvector& gains);

/// Appends the paths of `more`, on one carrier, and leaves the channel as it is.
void append_paths(estimate& paths, const estimate& more);
/// Puts them in this order.
void reorder_paths(estimate& paths, const std::vector<Index>& order);

/// The radians by which a sample of delay turns each of these subcarriers or elements.
rvector phase_rates(const band& ofdm, const std::vector<Index>& elements);
/// exp(j·rate·delay): a row for each rate, and a column for each delay in samples.
cmatrix delay_turns(const rvector& rates, const rvector& delays);
/// For each of so many pilots, the radians by which a sample of delay turns it.
rvector pilot_phase_rates(const band& ofdm, Index pilots);
/// The channel that each of so many pilots passes through: a column for each.
cmatrix channels_of_pilots(const estimate& known, const band* ofdm, Index pilots);
/// What a user hears of these pilots through those channels, without noise.
cvector heard_through(const cmatrix& channels, const cmatrix& pilots);
/// The band's responses to these delays, in samples, and their derivatives: shape (K, 2L).
cmatrix responses_and_slopes(const band& ofdm, const rvector& delays);

void check_band(const antenna_array& array, const band& ofdm);

} // namespace gr::optipilot
