// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// A uniform linear array, with its phase reference at the centre:
/// e(φ)[n] = exp(+j·2π·d·(n − (N−1)/2)·sin φ)/√N, with φ in radians from broadside.
class ula
{
public:
    /// \param spacing distance between neighbouring antennas, in wavelengths
    explicit ula(Index antennas, double spacing = 0.5);

    Index antennas() const { return d_antennas; }
    double spacing() const { return d_spacing; }

    /// Distance from a beam's peak to its first null, in sin φ.
    double beamwidth() const { return 1.0 / (d_spacing * static_cast<double>(d_antennas)); }

    /// One unit-norm column for each azimuth: shape (N, L).
    cmatrix steering(const rvector& azimuths) const;

private:
    Index d_antennas;
    double d_spacing;
};

} // namespace gr::optipilot
