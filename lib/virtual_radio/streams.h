// SPDX-License-Identifier: GPL-3.0-or-later
// The two directions. Times are air_time()'s, rates and frequencies are true ones, and results are
// SoapySDR's.
#pragma once

#include "air.h"
#include "channel.h"

#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <random>

namespace gr::optipilot::virtual_radio
{

/// Samples of a packet, which is the most that one call moves.
constexpr std::size_t packet_length = 2000;

struct tuning {
    double frequency;
    std::vector<double> gains; ///< amplitudes, of each channel
};

class transmit_stream
{
public:
    struct event {
        int code; ///< 0 acknowledges a burst
        double time;
    };

    using fault_listener = std::function<void(const char*)>;

    transmit_stream(const settings& chosen, std::size_t antennas, double rate,
                    fault_listener on_fault);

    /// Blocks while the FIFO is full. `due` counts at the start of a burst and after an underflow,
    /// and a packet that is late for it is dropped.
    int write(const void* const* ports, std::size_t count, std::optional<double> due,
              bool ends_burst, const tuning& tuned, double deadline);
    /// What is in the FIFO still plays, and no underflow follows it.
    void end_burst();
    /// For any thread. An underflow has the time at which the FIFO ran dry.
    std::optional<event> next_event();

private:
    sample_index index_now() const { return static_cast<sample_index>(air_time() * d_rate) + 1; }
    void notice_underflow();
    void report(int code, double time);

    const double d_rate, d_opened, d_ready;
    const sample_index d_fifo;
    const fault_listener d_on_fault;
    std::deque<air> d_airs; // with the next, one for each user
    std::vector<channel> d_channels;
    std::mutex d_mutex;
    sample_index d_first = 0, d_end = 0; // of the samples that have come without a gap
    bool d_in_burst = false;
    std::deque<event> d_events;
};

class receive_stream
{
public:
    receive_stream(const settings& chosen, double rate);

    void start(std::optional<double> time);
    void stop() { d_next.reset(); }
    /// Blocks until a packet is in. `time` is that of its first sample.
    int read(sample* out, std::size_t count, double& time, const tuning& tuned, double deadline);

private:
    void resample(sample_index first, sample* out, std::size_t count);

    const double d_rate, d_ready;
    const sample_index d_fifo;
    air d_air;
    std::optional<sample_index> d_next;
    std::vector<sample> d_heard;
    double d_phase = 0; // of the carriers' difference
    std::minstd_rand d_random;
};

} // namespace gr::optipilot::virtual_radio
