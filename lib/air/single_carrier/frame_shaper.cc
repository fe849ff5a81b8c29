// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_shaper.h"

#include "core/numeric/stream_kernels.h"

#include <algorithm>

namespace gr::optipilot::air
{
namespace
{

/// Samples. Pilots start and end on multiples of this, or each would make a stretch of its own.
constexpr Index grid = 8;
constexpr Index pilot_span = (pulse_length + grid - 2 + grid - 1) / grid * grid;

/// Each segment of the lead is a run of its own.
void shape_segments(const sample* symbols, Index count, Eigen::MatrixXcf& out)
{
    out.resize(shaped_length(segment_length), count / segment_length);
    for (Index k = 0; k < out.cols(); ++k)
        shape(symbols + k * segment_length, segment_length, 1, out.col(k).data());
}

} // namespace

frame_shaper::frame_shaper(Index antennas)
    : d_antennas(antennas), d_pulse(Eigen::VectorXcf::Zero(grid + pilot_span)), d_streams(antennas)
{
    shape_segments(Eigen::VectorXcf(preamble()).data(), preamble_length, d_preamble);
    d_pulse.segment(grid, pulse_length) = pulse().cast<sample>();
}

void frame_shaper::add_frame(const lead_symbols& lead, const Eigen::MatrixXcf& lead_beams,
                             const Eigen::MatrixXcf& pilots, const Eigen::MatrixXcf& weights,
                             const Eigen::Ref<const Eigen::MatrixXcf>& data, Index length)
{
    std::swap(d_frames[0], d_frames[1]);
    storage& frame = d_frames[0];
    frame.lead_beams = lead_beams;
    frame.pilots = pilots;
    frame.weights = weights;
    d_waiting.clear();
    d_next = 0;
    const auto add = [&](Index start, const auto& samples, const auto& beam) {
        d_waiting.push_back(
            {d_end + start, d_end + start + samples.size(), samples.data(), beam.data()});
    };

    shape_segments(lead.data() + preamble_length, header_length, frame.header);
    for (Index symbol = 0; symbol < lead_length; symbol += segment_length) {
        const Eigen::MatrixXcf& part = symbol < preamble_length ? d_preamble : frame.header;
        add(samples_per_symbol * symbol, part.col(symbol % preamble_length / segment_length),
            frame.lead_beams.col(beam_of(symbol)));
    }
    Index at = samples_per_symbol * lead_length;
    for (Index t = 0; t < frame.pilots.cols(); ++t, at += samples_per_symbol)
        add(at - at % grid, d_pulse.segment(grid - at % grid, pilot_span), frame.pilots.col(t));
    frame.data.resize(shaped_length(length), data.rows());
    for (Index user = 0; user < frame.weights.cols(); ++user) {
        shape(data.data() + user, data.cols(), data.outerStride(), frame.data.col(user).data());
        add(at, frame.data.col(user).head(shaped_length(data.cols())), frame.weights.col(user));
    }
    d_end += samples_per_symbol * (lead_length + length);
}

template <typename Write>
void frame_shaper::for_each_stretch(Index samples, Write&& write)
{
    for (Index done = 0; done < samples;) {
        const auto is_over = [&](const run& each) { return each.end <= d_now; };
        d_on_air.erase(std::remove_if(d_on_air.begin(), d_on_air.end(), is_over), d_on_air.end());
        while (d_next < d_waiting.size() && d_waiting[d_next].start <= d_now)
            d_on_air.push_back(d_waiting[d_next++]);

        Index count = samples - done;
        if (d_next < d_waiting.size())
            count = std::min<Index>(count, d_waiting[d_next].start - d_now);
        d_samples.clear();
        d_beams.clear();
        for (const run& each : d_on_air) {
            count = std::min<Index>(count, each.end - d_now);
            d_samples.push_back(each.samples + (d_now - each.start));
            d_beams.push_back(each.beam);
        }
        write(done, count);
        done += count;
        d_now += count;
    }
}

void frame_shaper::write(Index samples, sample* out)
{
    for_each_stretch(samples, [&](Index done, Index count) {
        const outer_sum sum{d_samples.data(), d_beams.data(), Index(d_beams.size()), count,
                            d_antennas};
        stream_kernels().spread(&sum, out + done * d_antennas);
    });
}

void frame_shaper::write_apart(Index samples, sample* const* streams, Index offset)
{
    for_each_stretch(samples, [&](Index done, Index count) {
        for (Index n = 0; n < d_antennas; ++n)
            d_streams[n] = streams[n] + offset + done;
        const outer_sum sum{d_beams.data(), d_samples.data(), Index(d_beams.size()), d_antennas,
                            count};
        stream_kernels().spread_apart(&sum, d_streams.data());
    });
}

} // namespace gr::optipilot::air
