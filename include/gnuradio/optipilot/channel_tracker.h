// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/tracker.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Designer and estimator in one: for each frame's `feedback` it publishes an `estimate` and the
/// next `pilots`. Messages on its `azimuths` port are hints. Any message on `sound` asks
/// for one full sounding.
class channel_tracker : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<channel_tracker>;

    /// \param max_backlog with more free-running reports waiting, all but the newest are skipped
    /// \param cpu_share   of all cores; beyond it, free-running reports are skipped to leave the
    ///                    processor to the samples
    static sptr make(const ula& array, const tracker_settings& settings = {},
                     Index max_backlog = 16, double cpu_share = 0.1);

    virtual void set_strategy(strategy kind) = 0;
    virtual void set_noise_variance(std::optional<double> noise_variance) = 0;
    virtual void set_pilot_budget(Index pilot_budget) = 0;
    virtual void set_reacquire_every(std::optional<Index> reacquire_every) = 0;

    virtual tracker_state state() const = 0;
    /// The paths followed now, in radians from broadside.
    virtual rvector azimuths() const = 0;
};

} // namespace gr::optipilot
