// SPDX-License-Identifier: GPL-3.0-or-later
// What a design predicts of the channel, and what a frame's data was precoded on.
#pragma once

#include "core/model/forecast.h"
#include "formats.h"

namespace gr::optipilot::formats
{

struct user_forecast {
    Index user = 0;
    frame_number frame = 0; ///< that it counts from; negative if before a restart of the count
    forecast outlook;
};
pmt::pmt_t with_forecasts(const pmt::pmt_t& design, const std::vector<user_forecast>& forecasts);
/// Empty if the design has none.
std::vector<user_forecast> read_forecasts(const pmt::pmt_t& design, Index antennas, Index users);

/// A column or an entry for each user.
struct channels_in_use {
    cmatrix channels;
    rvector errors; ///< as forecast; NaN without a forecast
    rvector ages;   ///< frames since the report behind the forecast; NaN without one
};
pmt::pmt_t with_in_use(const pmt::pmt_t& sent, const channels_in_use& used);
pmt::pmt_t without_in_use(const pmt::pmt_t& sent);
/// The channels alone: no column if the frame was not precoded.
cmatrix read_in_use(const pmt::pmt_t& sent, Index antennas);

} // namespace gr::optipilot::formats
