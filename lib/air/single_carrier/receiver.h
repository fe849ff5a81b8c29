// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lead_fit.h"

#include <deque>
#include <vector>

namespace gr::optipilot::air
{

/// Turns matched-filtered samples into the symbols of whole frames, free of timing and frequency
/// offsets and of the pilots' backoff.
class receiver
{
public:
    class listener
    {
    public:
        // `at` counts the symbols that this call of read() has written so far.
        virtual void on_frame(const lead_fit& found, Index at) = 0;
        /// A frame that was due has not come, or its pilots were cut. One zero stands in for it.
        virtual void on_missed(std::int64_t frame, Index at) = 0;

    protected:
        ~listener() = default;
    };

    /// \param filters whether it applies the matched filter itself
    explicit receiver(bool filters = false) : d_unfiltered(filters ? pulse_length - 1 : 0) {}

    /// Takes samples, of which those that are not finite count as a gap. Returns whether all were.
    bool add(const sample* samples, Index count);
    /// Samples are missing before the one that is `ahead` of the next to be added.
    void mark_gap(Index ahead = 0);
    /// Writes up to `room` symbols, and returns how many. Fewer means that it needs samples.
    Index read(sample* out, Index room, listener& events);

    /// Cycles a symbol, averaged over the last few frames.
    double frequency() const { return d_frequency; }
    /// Samples from one symbol to the next.
    double period() const { return d_period; }

private:
    std::int64_t end() const { return d_first + static_cast<std::int64_t>(d_samples.size()); }
    bool search();
    void begin_frame(const lead_fit& found);
    void follow_clock(const lead_fit& found);
    void follow_frequency(const lead_fit& found);
    bool scan(Index count);
    bool take_overdue_frame();
    void remember_layout(const header& fields);
    Index read_body(sample* out, Index room);
    double frame_span() const { return d_period * (lead_length + d_frame.frame_length); }

    /// Samples to each side of its due time in which a frame is sought.
    Index leeway() const;
    double next_start() const { return d_start + (*d_missed + 1) * frame_span(); }

    header_codec d_codec;
    std::vector<sample> d_unfiltered; // the filter's memory; empty if there is none
    std::vector<sample> d_samples = std::vector<sample>(margin);
    std::int64_t d_first = -margin; // the index of d_samples[0] in the stream
    std::deque<std::int64_t> d_gaps;
    std::int64_t d_search = 0; // the next start to try

    std::deque<std::int64_t> d_unreported; // missed frames
    std::optional<lead_fit> d_unannounced;
    std::vector<header> d_layouts; // recent headers that differ in more than their number
    header d_frame;
    double d_start = 0.0;
    Index d_left = 0;              // symbols of the frame still to be read
    std::optional<Index> d_missed; // frames since this one, while more are expected

    double d_frequency = 0.0, d_frequency_weight = 0.0;
    double d_period = samples_per_symbol;
    std::deque<double> d_periods; // the latest measurements
};

} // namespace gr::optipilot::air
