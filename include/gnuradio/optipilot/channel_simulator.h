// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/core/cross_polarization.h>
#include <gnuradio/optipilot/core/path_events.h>
#include <gnuradio/optipilot/core/ula.h>
#include <gnuradio/optipilot/counted.h>

#include <optional>

namespace gr::optipilot
{

/// Plane waves. `gains`, `doppler_hz` and `drift` hold a value for each path, one for all, or none.
/// On two polarisations, `gains` may also hold each path's two, in place of those that are drawn.
struct path_set {
    rvector azimuths;        ///< radians from broadside
    cvector gains = {};      ///< by default equal, and of total power 1
    rvector doppler_hz = {}; ///< by default 0
    rvector drift = {};      ///< radians a second; by default 0
    rvector delays = {};     ///< seconds, with a band; a path that is born takes one of them
    rvector elevations = {}; ///< radians from the horizon; likewise
};

/// y[t] = Σₙ h[n]·x[n,t] + noise, with h = Σₗ βₗ·e(φₗ). The channel moves on at each `frame` tag,
/// and is published there on the `truth` port.
class channel_simulator : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<channel_simulator>;

    /// \param snr_db          Σ|βₗ|²/σ², the SNR of a unit-energy symbol; infinity for no noise
    /// \param update_interval samples between further moves of the channel; 0 holds it for a frame
    /// \param blockage_db     a standing loss on the strongest `events.blocked_paths` paths
    ///
    /// The noise follows the paths as they were set: no birth, death or blockage changes it.
    static sptr make(const antenna_array& array, const path_set& paths, double snr_db = 30.0,
                     double sample_rate = 1e6, Index seed = 1, Index update_interval = 0,
                     double blockage_db = 0.0, const path_events& events = {},
                     const std::optional<band>& ofdm = std::nullopt,
                     const cross_polarization& polarization = {});

    /// Replaces the paths from the channel's next move on. If only their motion is new, they
    /// carry on from where they are.
    virtual void set_paths(const path_set& paths) = 0;
    virtual void set_snr_db(double snr_db) = 0;
    virtual void set_blockage_db(double blockage_db) = 0;
    virtual void set_events(const path_events& events) = 0;
    /// The user's antenna keeps the angle by which it has turned, unless the rate is 0.
    virtual void set_cross_polarization(const cross_polarization& polarization) = 0;
};

} // namespace gr::optipilot
