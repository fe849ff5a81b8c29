// SPDX-License-Identifier: GPL-3.0-or-later
// The tags and messages of gr-uhd's sink, and what a `sent` record says of the radio.
#pragma once

#include <gnuradio/optipilot/core/types.h>
#include <pmt/pmt.h>

#include <optional>

namespace gr::optipilot::formats
{

namespace radio_key
{
inline const pmt::pmt_t tx_time = pmt::intern("tx_time"), tx_sob = pmt::intern("tx_sob"),
                        tx_eob = pmt::intern("tx_eob"), async_msgs = pmt::intern("async_msgs"),
                        event_code = pmt::intern("event_code"),
                        time_spec = pmt::intern("time_spec"), burst_ack = pmt::intern("burst_ack"),
                        lead_s = pmt::intern("lead_s"), radio_faults = pmt::intern("radio_faults");
} // namespace radio_key

struct radio_report {
    bool is_fault = false;
    std::optional<double> time;
};

double check_radio_time(const char* name, double seconds);
/// The value of a `tx_time` tag.
pmt::pmt_t write_radio_time(double seconds);
/// (uhd_async_msg . {event_code: a list of names, time_spec: (seconds . fraction)})
radio_report read_radio_report(const pmt::pmt_t& message);
pmt::pmt_t with_radio_state(const pmt::pmt_t& sent, double lead_s, Index faults);

} // namespace gr::optipilot::formats
