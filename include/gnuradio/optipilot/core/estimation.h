// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/core/general_array.h>
#include <gnuradio/optipilot/core/ula.h>

#include <optional>
#include <string>

namespace gr::optipilot
{

struct estimate {
    cvector channel;  ///< ĥ, one entry for each antenna; with a band, subcarrier after subcarrier
    cvector gains;    ///< for each column of the steering matrix; empty for least squares
    rvector azimuths; ///< radians from broadside; for a ULA, in [−π/2, π/2]
    /// Expected ‖ĥ − h‖². NaN when the noise variance is neither given nor measurable.
    double predicted_error = 0.0;
    /// The variance behind `predicted_error`: as given, or measured on the residual.
    double noise_variance = 0.0;
    rvector delays = {};     ///< seconds, with a band
    Index subcarriers = 1;   ///< `predicted_error` is the mean over them
    rvector elevations = {}; ///< radians from the horizon; zeros for a ULA
    rmatrix cosines = {};    ///< a row for each path: its `wave_vector`, as it was fitted
};

enum class method {
    least_squares, ///< no path model; needs pilots of rank N
    gains_only,    ///< Algorithm 2: the azimuths stay at the prior
    grid,          ///< Algorithm 3: maximum likelihood by ever finer grids around the prior
    newton,        ///< Algorithm 3: maximum likelihood by damped Newton steps from the prior
};

/// From "least-squares", "gains-only", "grid" or "newton".
method parse_method(const std::string& name);

struct estimator_settings {
    method kind = method::newton;
    std::optional<double> noise_variance;
    double search_beamwidths = 1.0; ///< how far a path may move from its prior
    std::optional<band> ofdm = std::nullopt;
};

/// Estimates h from y = Mᴴh + n. The paths come back in the order of the prior azimuths.
///
/// \param delays with a band, their prior in seconds; if empty, the cyclic prefix is searched
estimate estimate_channel(const antenna_array& array, const cmatrix& pilots,
                          const cvector& observations, const rvector& azimuths,
                          const estimator_settings& settings = {}, const rvector& delays = {},
                          const rvector& elevations = {});

/// Finds the paths in a noisy channel vector, such as a full sounding's least-squares estimate:
/// off the grid, strongest first, and as many as stand out of the noise, but at least one.
///
/// \param noise_variance of each entry of `channel`; measured on the residual when absent
estimate acquire_paths(const antenna_array& array, const cvector& channel,
                       std::optional<double> noise_variance = std::nullopt, Index max_paths = 16);

} // namespace gr::optipilot
