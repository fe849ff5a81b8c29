// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <SoapySDR/Errors.h>

#include <algorithm>
#include <cmath>

namespace gr::optipilot::virtual_radio
{

transmit_stream::transmit_stream(const settings& chosen, std::size_t antennas, double rate,
                                 fault_listener on_fault)
    : d_rate(rate), d_opened(air_time()), d_ready(d_opened + chosen.startup_s), d_fifo(chosen.fifo),
      d_on_fault(std::move(on_fault))
{
    for (std::size_t user = 0; user < chosen.azimuths.size(); ++user) {
        d_channels.emplace_back(chosen, user, antennas);
        d_airs.emplace_back(chosen.air, user).take_over(rate);
    }
}

int transmit_stream::write(const void* const* ports, std::size_t count, std::optional<double> due,
                           bool ends_burst, const tuning& tuned, double deadline)
{
    const auto length = std::min<sample_index>(std::min(count, packet_length), d_fifo / 2);
    std::unique_lock lock(d_mutex);
    sample_index first = 0;
    for (;;) {
        notice_underflow();
        const sample_index now = index_now();
        const sample_index earliest =
            std::max({now, d_end, static_cast<sample_index>(d_ready * d_rate)});
        first = d_in_burst ? d_end : due ? std::llround(*due * d_rate) : earliest;
        if (!d_in_burst && first < earliest) {
            report(SOAPY_SDR_TIME_ERROR, air_time());
            return static_cast<int>(length);
        }
        // A burst that waits for its time fills the FIFO, and the air holds only so much more.
        const sample_index played = std::max(now, d_in_burst ? d_first : first);
        const sample_index excess = first + length - std::min(played + d_fifo, now + longest_fifo);
        if (excess <= 0)
            break;
        if (air_time() >= deadline)
            return SOAPY_SDR_TIMEOUT;
        lock.unlock();
        sleep_until(std::min(deadline, air_time() + static_cast<double>(excess) / d_rate));
        lock.lock();
    }
    const double time = static_cast<double>(first) / d_rate;
    for (std::size_t user = 0; user < d_airs.size(); ++user) {
        d_airs[user].tune(tuned.frequency);
        d_airs[user].write(first,
                           d_channels[user].apply(ports, length, time - d_opened, tuned.gains));
    }
    d_first = d_in_burst ? d_first : first;
    d_end = first + length;
    d_in_burst = !(ends_burst && static_cast<std::size_t>(length) == count);
    if (!d_in_burst)
        report(0, static_cast<double>(d_end) / d_rate);
    return static_cast<int>(length);
}

void transmit_stream::end_burst()
{
    const std::lock_guard lock(d_mutex);
    d_in_burst = false;
}

void transmit_stream::notice_underflow()
{
    if (d_in_burst && d_end < index_now()) {
        report(SOAPY_SDR_UNDERFLOW, static_cast<double>(d_end) / d_rate);
        d_in_burst = false;
    }
}

void transmit_stream::report(int code, double time)
{
    constexpr std::size_t most_waiting = 1000; // gr-soapy never asks for them
    if (d_events.size() < most_waiting)
        d_events.push_back({code, time});
    if (code != 0)
        d_on_fault(code == SOAPY_SDR_UNDERFLOW ? "underflow" : "late");
}

std::optional<transmit_stream::event> transmit_stream::next_event()
{
    const std::lock_guard lock(d_mutex);
    notice_underflow();
    if (d_events.empty())
        return std::nullopt;
    const event oldest = d_events.front();
    d_events.pop_front();
    return oldest;
}

} // namespace gr::optipilot::virtual_radio
