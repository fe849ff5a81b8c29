// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_formats.h"

#include "core/numeric/checks.h"

#include <cmath>

namespace gr::optipilot::formats
{

double check_radio_time(const char* name, double seconds)
{
    if (!(seconds >= 0.0 && seconds < 1e12))
        refuse(name, " is ", seconds, "; expected seconds, from 0 to 1e12");
    return seconds;
}

pmt::pmt_t write_radio_time(double seconds)
{
    const double whole = std::floor(seconds);
    return pmt::make_tuple(pmt::from_uint64(static_cast<std::uint64_t>(whole)),
                           pmt::from_double(seconds - whole));
}

radio_report read_radio_report(const pmt::pmt_t& message)
{
    const pmt::pmt_t body = pmt::is_pair(message) ? pmt::cdr(message) : pmt::PMT_NIL;
    pmt::pmt_t events = pmt::dict_ref(body, radio_key::event_code, pmt::PMT_NIL);
    if (!pmt::is_pair(events))
        refuse("no list under 'event_code'; expected a message from a UHD sink");
    radio_report report;
    for (; pmt::is_pair(events); events = pmt::cdr(events))
        report.is_fault |= !pmt::eq(pmt::car(events), radio_key::burst_ack);
    const pmt::pmt_t time = pmt::dict_ref(body, radio_key::time_spec, pmt::PMT_NIL);
    if (pmt::is_pair(time))
        report.time = check_radio_time("time_spec", pmt::to_double(pmt::car(time)) +
                                                        pmt::to_double(pmt::cdr(time)));
    return report;
}

pmt::pmt_t with_radio_state(const pmt::pmt_t& sent, double lead_s, Index faults)
{
    return pmt::acons(radio_key::lead_s, pmt::from_double(lead_s),
                      pmt::acons(radio_key::radio_faults, pmt::from_long(faults), sent));
}

} // namespace gr::optipilot::formats
