// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/ula.h>

#include <unsupported/Eigen/FFT>

namespace gr::optipilot
{

/// |e(u)ᴴ·x|² over a grid of directions, at least four to a beamwidth, by FFT.
class angle_spectrum
{
public:
    explicit angle_spectrum(const ula& array);

    Index size() const { return d_padded.size(); }
    /// The direction of a bin. Below half-wavelength spacing some lie outside [−1, 1].
    double sine(Index bin) const;

    rvector power(const cvector& vector);
    /// The strongest bin among the directions that exist.
    Index peak(const rvector& power) const;

private:
    ula d_array;
    Eigen::FFT<double> d_fft;
    cvector d_padded, d_transform;
};

} // namespace gr::optipilot
