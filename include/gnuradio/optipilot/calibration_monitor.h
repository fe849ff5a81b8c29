// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Warns when the antennas' phases no longer fit a uniform linear array, wherever the user is.
///
/// It joins `sent` and `feedback`, and judges the last soundings. Each time the fit is lost, it
/// logs, counts `warnings` and sends a `warning` message. A corrector's `applied` message starts
/// it afresh. With fewer than 3 antennas any phases fit, and it stays idle.
class calibration_monitor : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<calibration_monitor>;

    /// \param interval frames without a sounding after which it asks on `sound`; 0 for never
    static sptr make(Index antennas, Index interval = 100);

    /// False while a warning stands.
    virtual bool fits() const = 0;
    /// Above 1 raises the warning. It is 0 until there are enough soundings.
    virtual double misfit() const = 0;
};

} // namespace gr::optipilot
