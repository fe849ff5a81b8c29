// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages/forecast_formats.h"

namespace gr::optipilot
{

/// What a precoder has been told of its users' channels, and from that their channels in any frame.
class channel_knowledge
{
public:
    channel_knowledge(Index antennas, Index users);

    /// From a design or an estimate. Each throws, and changes nothing, if its part is malformed.
    void take_channels(const pmt::pmt_t& message);
    void take_forecasts(const pmt::pmt_t& message);

    /// Brings in_use() to this frame. False if it stays as it was.
    bool move_to(formats::frame_number frame);
    const formats::channels_in_use& in_use() const { return d_in_use; }
    /// Maximum ratio for one user, and zero-forcing for several. Zero for a user without a channel.
    cmatrix weights() const;

private:
    formats::user_channels d_known;
    std::vector<std::optional<formats::user_forecast>> d_forecasts; // one for each user
    formats::channels_in_use d_in_use;
    bool d_changed = false;
};

} // namespace gr::optipilot
