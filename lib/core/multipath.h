// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// Plane waves whose gains turn by Doppler and whose azimuths drift.
class multipath
{
public:
    /// Each list after `azimuths` has a value for each path, one for all, or none for the default.
    /// Changes nothing if it throws.
    void set_paths(const rvector& azimuths, const cvector& gains, const rvector& doppler_hz,
                   const rvector& drift);

    void advance(double seconds);

    /// Folded into [−π/2, π/2].
    rvector azimuths() const;
    cvector gains() const { return d_gains; }
    double mean_energy() const { return d_gains.squaredNorm(); }

private:
    rvector d_azimuths, d_doppler_hz, d_drift;
    cvector d_gains;
    rvector d_first_azimuths; // as they were set
    cvector d_first_gains;
};

} // namespace gr::optipilot
