// SPDX-License-Identifier: GPL-3.0-or-later
// The model: h(antenna, subcarrier) = Σ gain · e(sine) · exp(−j·2π·f·delay).
#pragma once

#include <gnuradio/optipilot/core/estimation.h>

namespace gr::optipilot
{

/// A path's place is its sine and, over a band, its delay in samples.
inline constexpr Index sine_axis = 0, delay_axis = 1;
inline Index axes_of(const band* ofdm) { return ofdm ? 2 : 1; }
inline const band* band_of(const std::optional<band>& ofdm) { return ofdm ? &*ofdm : nullptr; }

/// A row for each path, from radians and, over a band, seconds.
rmatrix places_of(const rvector& azimuths, const band& ofdm, const rvector& delays);

/// The channel of these paths, and the paths in the API's units. The error is left at 0.
estimate paths_to_estimate(const antenna_array& array, const band* ofdm, const rmatrix& places,
                           const cvector& gains);

/// The radians by which a sample of delay turns each of these subcarriers or elements.
rvector phase_rates(const band& ofdm, const std::vector<Index>& elements);
/// exp(j·rate·delay): a row for each rate, and a column for each delay in samples.
cmatrix delay_turns(const rvector& rates, const rvector& delays);
/// For each of so many pilots, the radians by which a sample of delay turns it.
rvector pilot_phase_rates(const band& ofdm, Index pilots);
/// The band's responses to these delays, in samples, and their derivatives: shape (K, 2L).
cmatrix responses_and_slopes(const band& ofdm, const rvector& delays);

void check_band(const antenna_array& array, const band& ofdm);

} // namespace gr::optipilot
