// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/ula.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Finds the paths' azimuths in uplink snapshots x[t] = Σₗ sₗ[t]·e(φₗ) + noise. They go out as an
/// `azimuths` message, and as a tag on the last snapshot used. The stream passes unchanged.
class uplink_azimuth_estimator : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<uplink_azimuth_estimator>;

    /// \param array            with its positions in downlink wavelengths
    /// \param carrier_ratio    uplink frequency over downlink frequency
    /// \param snapshots        for each estimate
    /// \param interval         items from one estimate's start to the next; 0 for back to back
    /// \param dynamic_range_db paths further than this below the strongest are left out
    static sptr make(const antenna_array& array, double carrier_ratio = 1.0, Index snapshots = 64,
                     Index interval = 0, Index max_paths = 8, double dynamic_range_db = 30.0);
};

} // namespace gr::optipilot
