// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <vector>

namespace gr::optipilot
{

inline constexpr Index subcarrier_limit = 8192;
inline constexpr Index wideband_limit = 1 << 22; ///< antennas × subcarriers

/// The subcarriers of OFDM, lowest first, with the carrier on number K/2 (rounded down).
/// A path of delay τ has the response exp(−j·2π·f·τ) on each.
///
/// Pilots keep their shape (N, T). Column t is then the beam of one resource element, and
/// y[t] = M[:, t]ᴴ·h[k] + n on its subcarrier k. Both ends know the elements from T alone.
class band
{
public:
    /// \param cyclic_prefix in samples; delays lie between 0 and this
    band(Index subcarriers, double spacing_hz, Index cyclic_prefix);
    /// \param occupied so many are used, half on each side of an empty carrier; the rest are guards
    band(Index subcarriers, double spacing_hz, Index cyclic_prefix, Index occupied);

    Index subcarriers() const { return d_subcarriers; }
    double spacing_hz() const { return d_spacing_hz; }
    Index cyclic_prefix() const { return d_cyclic_prefix; }
    Index occupied() const { return d_occupied; }
    /// Only such a band goes on the air.
    bool has_guards() const { return d_occupied < d_subcarriers; }
    /// The subcarrier that is this one of the occupied ones.
    Index subcarrier_of(Index occupied) const;
    /// Up to 16 subcarriers, which stand for a band with guards in messages.
    std::vector<Index> probes() const;
    /// Which of the occupied subcarriers this one of those is.
    Index probe(Index number) const;
    /// Samples a second.
    double sample_rate() const { return d_spacing_hz * static_cast<double>(d_subcarriers); }

    /// One column of modulus 1 for each delay, in seconds: shape (K, L).
    cmatrix response(const rvector& delays) const;

    /// Where `count` pilots go, in rising order, as symbol × K + subcarrier. They are an even comb
    /// if that resolves the cyclic prefix, and otherwise an uneven one, which has no alias either.
    std::vector<Index> pilot_elements(Index count) const;

private:
    Index d_subcarriers;
    double d_spacing_hz;
    Index d_cyclic_prefix;
    Index d_occupied;
};

} // namespace gr::optipilot
