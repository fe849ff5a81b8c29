// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Marks a stream with `azimuths` tags, in radians from broadside, from a parameter or from
/// messages on its `azimuths` port.
class azimuth_tagger : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<azimuth_tagger>;

    /// \param azimuths  may be empty, to wait for a message
    /// \param unit      of the parameter and of messages: "radians" or "degrees"
    /// \param reference "broadside", or "axis" for angles from the line towards the last antenna
    /// \param interval  items from one repeat of the tag to the next; 0 tags only changes
    /// \param elevations in the same unit. Without any, azimuths from behind are folded to the
    /// front.
    static sptr make(Index vlen, const rvector& azimuths, const std::string& unit = "radians",
                     const std::string& reference = "broadside", Index interval = 0,
                     const rvector& elevations = {});

    virtual void set_azimuths(const rvector& azimuths, const rvector& elevations = {}) = 0;
};

} // namespace gr::optipilot
