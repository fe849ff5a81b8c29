// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/design/error_map.h"
#include "core/model/forecast.h"
#include "innovation.h"

namespace gr::optipilot
{

/// The channel of one frame as a state has it, with its error (19).
class prediction
{
public:
    /// So many frames after the newest report.
    prediction(const antenna_array& array, const band* ofdm, const channel_state& state,
               double ahead);
    /// A report's own frame.
    prediction(const antenna_array& array, const band* ofdm, const innovation::posterior& found);

    /// Stands in a path that has not been confirmed.
    void guess(const rvector& place, const jones_vector& gain);
    /// Takes it from the state's phase and timing to a report's.
    void turn(complex phase, double delay);

    estimate to_estimate() const;
    /// Exact at the horizon. Each part's rate is its slope from the newest report to twice that.
    friend forecast forecast_from(const prediction& now, const prediction& due,
                                  const prediction& late, double horizon);

    rmatrix places;
    cvector gains, remainder;
    double error = 0.0;  ///< E‖ĥ − h‖², after the best complex scale
    double energy = 0.0; ///< E‖h‖²
    double noise = 0.0;

private:
    const antenna_array& d_array;
    const band* d_band;
    rvector d_dopplers;
    double d_remainder_delay = 0.0;
};

/// The paths' part of what pilots are designed on.
error_map errors_of(const antenna_array& array, const channel_state& state, double ahead);

} // namespace gr::optipilot
