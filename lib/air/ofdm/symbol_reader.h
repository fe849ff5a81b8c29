// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/synchronisation/lead_fit.h"
#include "ofdm_layout.h"
#include "symbol_transform.h"
#include "tone_canceller.h"

namespace gr::optipilot::air
{

/// From a radio's samples to the occupied subcarriers of OFDM symbols, free of the radio's faults.
/// The samples are never interpolated, which would bend the band's edges.
class symbol_reader
{
public:
    explicit symbol_reader(const band& ofdm);

    /// \param period, frequency as averaged over the frames: in samples, and cycles a sample
    void begin_frame(const lead_fit& lead, double period, double frequency);
    /// The next frame searches for new tones, which otherwise one in so many does.
    void expect_tones() { d_until_search = 0; }
    bool has_tones() const { return d_tones.has_tones(); }

    /// The samples that a symbol may need run from the first to before the second.
    std::int64_t first_of(Index symbol) const { return prefix_end(symbol) - d_prefix; }
    std::int64_t end_of(Index symbol) const { return prefix_end(symbol) + d_size; }

    /// A column for each symbol, timed to the strongest ray wherever the window lies. The
    /// first call of a frame also measures the frequency, the tones and the best window.
    void read(const sample_window& samples, const ofdm_layout& layout, Index first,
              Eigen::Ref<Eigen::ArrayXXcf> out);

private:
    double start_of(Index symbol) const;
    std::int64_t prefix_end(Index symbol) const { return std::llround(start_of(symbol)); }
    void undo_front_end(Eigen::ArrayXcf& values);
    void remove_tones(Index first, Eigen::ArrayXcf& values, bool is_head);
    double frequency_error(const Eigen::ArrayXcf& head, Index symbols) const;
    void place_window(const Eigen::ArrayXcf& head, Index symbols);

    const Index d_size, d_prefix, d_usual_advance;
    symbol_transform d_transform;
    tone_canceller d_tones;
    Index d_frames = 0, d_until_search = 0;
    // Σx² and Σ|x|² over recent symbols. OFDM is circular, so the former is the I/Q image's.
    complex d_squares = 0.0;
    double d_energy = 0.0;
    Eigen::ArrayXf d_mismatch; // between each sample of the prefix and its repeat, the last first
    float d_mismatch_count = 0.0f; // the samples that two of its entries hold
    Index d_advance;               // samples by which the window starts before the prefix ends

    // Of this frame.
    link_faults d_faults;
    Index d_reported_delay = 0; // of the strongest ray: version 2 had a third of the prefix
    symbol_clock d_lead_clock{};
    double d_start = 0.0, d_period = samples_per_symbol, d_frequency = 0.0;
};

} // namespace gr::optipilot::air
