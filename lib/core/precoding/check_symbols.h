// SPDX-License-Identifier: GPL-3.0-or-later
// Symbols that measure a beam's error from the user's observations alone.
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <functional>
#include <random>

namespace gr::optipilot
{

/// 0 for none, or enough for a measurement.
Index check_check_symbols(Index count);

/// The first few lie along the channel in use, and the rest are orthogonal to it. What the user
/// hears of those is the error. Each direction comes several times, so that products of different
/// symbols measure its power with no share of the noise. Random phases do the same for echoes.
struct check_symbols {
    cmatrix symbols; ///< as pilots M: shape (N, count)
    cvector factors; ///< of each on its direction, which is all that a measurement needs
};

/// \param in_use zero if there is none
/// \param limits the modulus that each antenna can carry, which the symbols use in full
check_symbols make_check_symbols(const cvector& in_use, Index count, const rvector& limits,
                                 std::mt19937_64& random);

/// Over a band, each direction has a subcarrier of its own. `channel_at` gives the channel in use
/// on that of the check with this number.
check_symbols make_band_checks(const std::function<cvector(Index)>& channel_at, Index count,
                               std::mt19937_64& random);

/// The channel's energy in two parts. Each is unbiased, so noise can make it negative.
struct energy_split {
    double along, across;
};
energy_split measure_checks(const cvector& factors, const cvector& observations, Index antennas,
                            bool over_band);

/// log₂(1 + SNR), for a measured `along` over the noise. Its mean over frames holds down to −5 dB,
/// though one frame's may be negative.
/// \param factor of the first check symbol
double measured_capacity(double snr, complex factor);

} // namespace gr::optipilot
