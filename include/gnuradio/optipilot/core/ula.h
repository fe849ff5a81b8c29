// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// A uniform linear array, with its phase reference at the centre:
/// e(φ)[n] = exp(+j·2π·d·(n − (N−1)/2)·sin φ)/√N, with φ in radians from broadside.
class ula : public antenna_array
{
public:
    /// \param antennas of each polarisation
    /// \param spacing  distance between neighbouring antennas, in wavelengths
    explicit ula(Index antennas, double spacing = 0.5, Index polarizations = 1);

    double spacing() const { return d_spacing; }

    sptr clone() const override { return std::make_shared<ula>(*this); }
    Index antennas() const override { return d_antennas * d_polarizations; }
    Index polarizations() const override { return d_polarizations; }
    double beamwidth() const override { return period() / static_cast<double>(d_antennas); }
    double period() const override { return 1.0 / d_spacing; }
    void respond(double sine, complex* response, complex* slope) const override;

private:
    Index d_antennas;
    double d_spacing;
    Index d_polarizations;
};

} // namespace gr::optipilot
