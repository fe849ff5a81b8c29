// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// Antennas anywhere: e[n] = exp(+j·2π·pₙ·(cos el·cos az, cos el·sin az, sin el))/√N, with pₙ
/// counted from their centre.
class general_array : public antenna_array
{
public:
    /// \param positions in wavelengths, a row for each. With two polarisations, each is listed once
    /// or each twice.
    explicit general_array(const rmatrix& positions, Index polarizations = 1);

    sptr clone() const override { return std::make_shared<general_array>(*this); }
    Index antennas() const override { return d_positions.rows() * d_polarizations; }
    Index polarizations() const override { return d_polarizations; }
    double beamwidth() const override { return d_beamwidths[0]; }
    double period() const override { return d_periods[0]; }
    void respond(double sine, complex* response, complex* slope) const override;

    Index axes() const override { return d_rates.cols(); }
    rmatrix frame() const override { return d_frame; }
    wave_vector beamwidths() const override { return d_beamwidths; }
    wave_vector periods() const override { return d_periods; }
    std::array<Index, 2> lattice() const override { return d_lattice; }
    void respond_to(const wave_vector& wave, complex* response, complex* slopes,
                    Index stride) const override;
    rmatrix positions() const override { return d_positions.replicate(d_polarizations, 1); }

protected:
    general_array(Index rows, Index columns, double spacing, Index polarizations = 1);

private:
    void set_axes(const rmatrix& axes);

    Index d_polarizations = 1;
    rmatrix d_positions, d_frame;
    rmatrix d_rates; // each antenna's radians for a unit of each cosine
    wave_vector d_beamwidths = wave_vector::Ones(), d_periods = wave_vector::Constant(INFINITY);
    std::array<Index, 2> d_lattice{};
};

/// A uniform planar array that faces x. Antenna row·columns + column has its column along y and its
/// row along z.
class upa : public general_array
{
public:
    /// \param spacing distance between neighbouring antennas, in wavelengths
    upa(Index rows, Index columns, double spacing = 0.5, Index polarizations = 1);

    Index rows() const { return d_rows; }
    Index columns() const { return per_polarization() / d_rows; }
    double spacing() const { return d_spacing; }

    sptr clone() const override { return std::make_shared<upa>(*this); }

private:
    Index d_rows;
    double d_spacing;
};

} // namespace gr::optipilot
