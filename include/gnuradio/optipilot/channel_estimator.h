// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/estimation.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Joins each `feedback` message to the pilots `sent` in its frame, and publishes an `estimate`.
/// The azimuths that the pilots were designed for are the prior.
class channel_estimator : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<channel_estimator>;

    /// \param max_backlog with more free-running reports waiting, all but the newest are skipped
    static sptr make(const antenna_array& array, const estimator_settings& settings = {},
                     Index max_backlog = 512);

    virtual void set_method(method kind) = 0;
    virtual void set_noise_variance(std::optional<double> noise_variance) = 0;
    virtual void set_search_beamwidths(double search_beamwidths) = 0;
};

} // namespace gr::optipilot
