// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/core/general_array.h>
#include <gnuradio/optipilot/core/ula.h>

#include <optional>
#include <string>

namespace gr::optipilot
{

/// How pilots are built for L paths on N antennas. Where the array resolves two angles, minimal
/// pilots have 2L symbols, and robust and random ones 3L. A second polarisation adds L symbols to
/// minimal pilots, and doubles the others.
enum class strategy {
    least_squares,     ///< N symbols: the DFT
    angle_constrained, ///< L symbols: an orthonormal basis of the steering vectors
    minimal,           ///< ⌈3L/2⌉ symbols: the paper's Algorithm 1
    robust,            ///< 2L symbols: near the bound whatever the gains' phases
    random,            ///< 2L symbols that know nothing of the paths: the baseline for a design
};

/// From "least-squares", "angle-constrained", "minimal", "robust" or "random".
strategy parse_strategy(const std::string& name);
std::string to_string(strategy kind);

/// Pilots M of shape (N, T) with ‖M‖²_F = power, for observations y = Mᴴh + n.
/// The antennas carry conj(M). Paths that the array cannot tell apart share columns.
///
/// \param gains predicted path gains; only `minimal` reads them, and not a path's power
cmatrix design_pilots(const antenna_array& array, const rvector& azimuths,
                      strategy kind = strategy::robust, double power = 1.0,
                      const std::optional<cvector>& gains = std::nullopt,
                      const rvector& elevations = {});

/// Cramér-Rao bound on E‖ĥ − h‖² for unknown gains and directions (Theorem 1).
/// Infinite where these pilots cannot identify them.
double crb(const antenna_array& array, const cmatrix& pilots, const rvector& azimuths,
           const cvector& gains, double noise_variance = 1.0, const rvector& elevations = {});

/// For OFDM: the same beams and shares of power, spread over enough resource elements to resolve
/// the cyclic prefix. Minimal is then robust, since the gains' phases differ across the band.
cmatrix design_pilots(const antenna_array& array, const band& ofdm, const rvector& azimuths,
                      strategy kind = strategy::robust, double power = 1.0,
                      const rvector& elevations = {});

/// For OFDM, with unknown delays too: the bound on the mean of E‖ĥ − h‖² over the subcarriers.
double crb(const antenna_array& array, const band& ofdm, const cmatrix& pilots,
           const rvector& azimuths, const rvector& delays, const cvector& gains,
           double noise_variance = 1.0, const rvector& elevations = {});

} // namespace gr::optipilot
