// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Tags the array's stream as a timed burst, so that all channels of a UHD sink start together.
/// When the sink reports a fault on `async_msgs`, the burst ends with one item of zeros, and a
/// new one begins with the next frame.
class burst_tagger : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<burst_tagger>;

    /// \param start_time_s of the first sample, on the radio's clock
    /// \param pause_s      from a fault to the next burst: time for the host to get ahead again
    /// \param streams      a port for each antenna on both sides, with the tags on the first
    static sptr make(Index antennas, double sample_rate, double start_time_s = 2.0,
                     double pause_s = 0.1, bool streams = false);

    /// Tells the radio's present time. From then on no sample is passed on more than `lead_s`
    /// before it is due, so that a driver's buffers, which can hold seconds, do not age the
    /// estimates. Call it every second or so: the limit lapses after five.
    virtual void pace(double radio_time_s, double lead_s) = 0;
};

} // namespace gr::optipilot
