// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/single_carrier/carrier_body.h"
#include "oscillator_watch.h"

#include <deque>

#include <utility>
#include <vector>

namespace gr::optipilot::air
{

/// Turns a radio's samples into the symbols of whole frames.
class receiver
{
public:
    struct frame_found {
        const lead_fit& lead;
        Index length; ///< of its pilots and data
        double pilot_noise;
        /// The phase's random walk in rad² a symbol, if it matters over this frame.
        std::optional<double> wander;
        std::shared_ptr<const data_quality> quality; ///< or null
    };

    class listener
    {
    public:
        // `at` counts the symbols that this call of read() has written so far.
        virtual void on_frame(const frame_found& found, Index at) = 0;
        /// A frame that was due has not come, or its pilots were cut. One zero stands in for it.
        virtual void on_missed(std::int64_t frame, Index at) = 0;

    protected:
        ~listener() = default;
    };

    /// \param filters   whether it applies the matched filter itself
    /// \param waveforms that it can read
    explicit receiver(bool filters = false, std::vector<body_maker> waveforms = {make_carrier_body})
        : d_sampler(filters), d_reader(d_samples, d_sampler), d_waveforms(std::move(waveforms))
    {
    }

    /// Takes samples, of which those that are not finite count as a gap. Returns whether all were.
    bool add(const sample* samples, Index count);
    /// Samples are missing before the one that is `ahead` of the next to be added.
    void mark_gap(Index ahead = 0);
    /// Before any samples: from now on, frame k counts as missed once the search has passed sample
    /// `first` + k·`spacing` without finding one. It does not help to find frames.
    void expect_frames(double first, Index spacing);
    /// Writes up to `room` symbols, and returns how many. Fewer means that it needs samples.
    Index read(sample* out, Index room, listener& events);

    /// The newest frame that could not be read, if any since the last call.
    std::optional<header> take_unreadable() { return std::exchange(d_unreadable, std::nullopt); }

    /// Cycles a symbol, averaged over the last few frames.
    double frequency() const { return d_oscillator.frequency() * d_period; }
    /// Samples from one symbol to the next.
    double period() const { return d_period; }

private:
    enum class outcome { found, nothing, needs_samples };

    bool is_gone() const;
    bool search();
    outcome scan(Index starts);
    bool take_overdue_frame();
    bool has_lead_at(double start);
    void blank_lead(double start);
    void begin_frame(lead_fit found, bool decoded);
    void remember_layout(const header& fields);
    void follow_clock(const lead_fit& found);
    void follow_dc(std::int64_t start, bool has_multipath);
    Index read_body(sample* out, Index room, listener& events, Index written);
    link_faults expected_faults() const;
    double frame_span() const { return d_period * (lead_length + d_frame.frame_length); }

    /// Samples to each side of its due time in which a frame is sought.
    Index leeway() const;
    double next_start() const { return d_start + (*d_missed + 1) * frame_span(); }

    sample_window d_samples;
    sampler d_sampler;
    lead_reader d_reader;
    const std::vector<body_maker> d_waveforms;
    std::optional<header> d_unreadable;
    std::deque<std::int64_t> d_gaps;
    std::int64_t d_search = 0;  // the next start to try
    std::int64_t d_awaited = 0; // the search goes on once the samples reach here
    bool d_tried_due = false;   // the time at which the next frame is due

    std::deque<std::int64_t> d_unreported; // missed frames
    std::vector<header> d_layouts;         // recent headers that differ in more than their number
    header d_frame;
    double d_start = 0.0;
    std::unique_ptr<frame_body> d_body; // while some of it is still to be read
    Index d_read = 0;                   // of its symbols
    bool d_announced = false;
    std::optional<Index> d_missed; // frames since this one, if there has been one

    link_faults d_faults;
    std::optional<std::int64_t> d_dc_from; // the first sample that its DC has yet to take in
    double d_dc_count = 0.0;               // the samples that it has
    Index d_followed = 0;                  // frames since the last one that had to be searched for
    double d_usual_noise = 0.0;            // of those
    oscillator_watch d_oscillator;
    double d_period = samples_per_symbol;
    std::deque<double> d_periods; // the latest measurements
    Index d_periods_averaged = 0;
};

} // namespace gr::optipilot::air
