// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/array.h>

struct fftw_plan_s;

namespace gr::optipilot
{

/// Evenly spaced directions, and the FFTs between them and the antennas. The grid's unit-norm
/// beams f have their phase reference at the first antenna.
class angle_spectrum
{
public:
    /// \param oversampling directions to a beamwidth
    explicit angle_spectrum(const antenna_array& array, Index oversampling = 4);

    Index size() const { return d_padded.size(); }
    /// The direction of a bin. Below half-wavelength spacing some lie outside [−1, 1].
    double sine(Index bin) const;
    Index nearest_bin(double sine) const;

    /// Computes fᴴx for each beam, for the two functions below.
    void transform(const complex* x);
    /// total += scale·|fᴴx|²
    void add_power(double scale, rvector& total) const;
    /// out = Σ weight·f·fᴴx over the beams. This uses the transform up.
    void weigh_and_return(const rvector& weights, complex* out);

    /// |fᴴx|² for each beam.
    rvector power(const cvector& x);
    /// The strongest bin among the directions that exist.
    Index peak(const rvector& power) const;

private:
    Index d_antennas;
    double d_period;
    fftw_plan_s *d_forward, *d_backward;
    cvector d_padded, d_transform, d_returned;
};

/// The level, in noise variances, that the highest peak of pure noise passes one time in twenty.
double detection_threshold(Index antennas);

} // namespace gr::optipilot
