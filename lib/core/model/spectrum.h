// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numeric/fourier.h"

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// Evenly spaced directions, and the FFTs between them and the antennas. The grid's unit-norm
/// beams f have their phase reference at the first antenna. Every `oversampling`-th of them makes
/// an orthonormal basis. This is the one place that needs the antennas evenly spaced.
class angle_spectrum
{
public:
    /// \param oversampling directions to a beamwidth
    explicit angle_spectrum(const antenna_array& array, Index oversampling = 4);

    Index size() const { return d_padded.size(); }
    /// The direction of a bin. Below half-wavelength spacing some lie outside [−1, 1].
    double sine(Index bin) const;
    /// 1 for the directions that exist, else 0.
    const rvector& visible() const { return d_visible; }
    /// The phase that turns the grid's beam towards this sine into the array's response.
    complex to_centre(double sine) const;
    Index nearest_bin(double sine) const;

    /// Computes fᴴx for each beam, for the two functions below.
    void transform(const complex* x);
    /// total += scale·|fᴴx|²
    void add_power(double scale, rvector& total) const;
    /// out = Σ weight·f·fᴴx over the beams. This uses the transform up.
    void weigh_and_return(const rvector& weights, complex* out);

    /// fᴴx for each beam.
    cvector amplitudes(const cvector& x);
    /// Σ amplitude·f over the beams.
    cvector synthesise(const cvector& amplitudes);
    /// Σ weight·f·fᴴx over the beams, for each column x
    cmatrix weighed(const Eigen::Ref<const cmatrix>& columns, const rvector& weights);
    /// total += scale·|fᴴx|², for each column x
    void add_powers(const cmatrix& columns, double scale, rvector& total);
    /// |fᴴx|² for each beam.
    rvector power(const cvector& x);
    /// The strongest bin among the directions that exist.
    Index peak(const rvector& power) const;

private:
    Index d_antennas;
    double d_period;
    fourier_transform d_fourier;
    cvector d_padded, d_transform, d_returned;
    rvector d_visible;
};

/// The level, in noise variances, that the highest peak of pure noise in so many resolution cells
/// passes one time in twenty.
double detection_threshold(Index cells);

} // namespace gr::optipilot
