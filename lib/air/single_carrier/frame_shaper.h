// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/frame/pulse.h"

#include <array>
#include <vector>

namespace gr::optipilot::air
{

/// Turns air frames into the antennas' samples. A frame is a few runs of symbols, each on one beam.
/// Each run is shaped once, and the array's width comes in only as the samples are written.
class frame_shaper
{
public:
    explicit frame_shaper(Index antennas);

    /// Only when nothing is pending.
    /// \param lead    the preamble and the header, on `lead_beams` of shape (N, beam_count)
    /// \param pilots  as the antennas carry them: shape (N, T)
    /// \param weights shape (N, users); no columns if the rest of the frame is silent
    /// \param data    shape (users, symbols)
    /// \param length  in symbols after the lead
    void add_frame(const lead_symbols& lead, const Eigen::MatrixXcf& lead_beams,
                   const Eigen::MatrixXcf& pilots, const Eigen::MatrixXcf& weights,
                   const Eigen::Ref<const Eigen::MatrixXcf>& data, Index length);
    void add_silence(Index symbols) { d_end += samples_per_symbol * symbols; }

    /// Samples that are ready. The last pulses reach into whatever is added next.
    Index pending() const { return d_end - d_now; }
    /// As one vector for each sample.
    void write(Index samples, sample* out);
    /// As one stream for each antenna, from `offset` on.
    void write_apart(Index samples, sample* const* streams, Index offset);

private:
    struct run {
        std::int64_t start, end; // in samples
        const sample *samples, *beam;
    };
    /// What a frame's runs point to.
    struct storage {
        Eigen::MatrixXcf lead_beams, pilots, weights, header, data;
    };

    /// Calls write(done, count) for each stretch in which the same runs are on the air, with
    /// d_samples and d_beams set to theirs.
    template <typename Write>
    void for_each_stretch(Index samples, Write&& write);

    const Index d_antennas;
    Eigen::MatrixXcf d_preamble;     // a shaped segment in each column
    Eigen::VectorXcf d_pulse;        // between zeros
    std::array<storage, 2> d_frames; // the newest, and the one whose pulses reach into it
    std::vector<run> d_waiting;      // by their starts
    std::size_t d_next = 0;
    std::vector<run> d_on_air;
    std::vector<const sample*> d_samples, d_beams;
    std::vector<sample*> d_streams;
    std::int64_t d_now = 0, d_end = 0;
};

} // namespace gr::optipilot::air
