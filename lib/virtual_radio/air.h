// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"

#include <atomic>

namespace gr::optipilot::virtual_radio
{

/// Seconds on the host's monotonic clock, which all processes share.
double air_time();
void sleep_until(double time);

/// What reaches one user's antenna, in a file that the transmitter and the receiver both map.
///
/// Sample k is on the air at time k / rate. The transmitter writes it as soon as it enters its
/// FIFO, so the radio needs no thread, and goes on playing while the host's process stands still.
class air
{
public:
    air(const std::string& name, std::size_t user);
    ~air();
    air(const air&) = delete;
    air& operator=(const air&) = delete;

    /// For the transmitter, of which an air has one.
    void take_over(double rate);
    void tune(double frequency) { d_shared->frequency = frequency; }
    /// Samples come in order. What lies between them is silence.
    void write(sample_index first, const std::vector<sample>& samples);

    /// 0 until there is a transmitter.
    double rate() const { return d_shared->rate; }
    double frequency() const { return d_shared->frequency; }
    void read(sample_index first, std::vector<sample>& samples) const;

private:
    static constexpr sample_index ring_length = longest_fifo + 2 * longest_receive_fifo;

    struct shared {
        std::atomic<double> rate, frequency;
        std::atomic<sample_index> begin, end; // of what has been written
        sample ring[ring_length];
    };

    std::string d_path;
    int d_file = -1;
    shared* d_shared;
};

} // namespace gr::optipilot::virtual_radio
