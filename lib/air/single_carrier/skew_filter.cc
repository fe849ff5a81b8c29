// SPDX-License-Identifier: GPL-3.0-or-later
#include "skew_filter.h"

#include "air/synchronisation/sampling.h"
#include "core/numeric/transposition.h"

namespace gr::optipilot::air
{
namespace
{

constexpr Index length = 2 * interpolator_reach, piece = 256;

} // namespace

skew_filter::skew_filter(const rvector& skew)
    : d_history(static_cast<Index>(skew.maxCoeff() - skew.minCoeff()) + length - 1),
      d_shaped(Eigen::MatrixXcf::Zero(row_pitch_for(d_history + piece), skew.size())),
      d_delayed(row_pitch_for(piece), skew.size())
{
    // Between its samples the pulse may reach further than at them.
    rmatrix taps(length, skew.size());
    double overshoot = overshoot_of(pulse());
    for (Index n = 0; n < skew.size(); ++n) {
        const double delay = skew.maxCoeff() - skew[n], whole = std::floor(delay);
        rvector delayed = rvector::Zero(pulse_length + length - 1);
        for (Index k = 0; k < length; ++k) {
            taps(k, n) = interpolator(double(interpolator_reach - k) - (delay - whole));
            delayed.segment(k, pulse_length) += taps(k, n) * pulse();
        }
        overshoot = std::max(overshoot, overshoot_of(delayed));
        d_oldest.push_back(d_history + 1 - length - static_cast<Index>(whole));
        d_columns.push_back(d_shaped.col(n).data());
    }
    taps *= overshoot_of(pulse()) / overshoot;
    for (const auto& column : taps.colwise()) {
        d_taps.emplace_back();
        for (const double tap : column)
            d_taps.back().emplace_back(tap, tap);
    }
}

template <typename Destination>
void skew_filter::filter_piece(frame_shaper& shaper, Index count, Destination&& destination)
{
    shaper.write_apart(count, d_columns.data(), d_history);
    for (std::size_t n = 0; n < d_taps.size(); ++n) {
        stream_kernels().filter(d_taps[n].data(), length, 1, d_columns[n] + d_oldest[n], count,
                                destination(n));
        std::copy_n(d_columns[n] + count, d_history, d_columns[n]);
    }
}

void skew_filter::write(frame_shaper& shaper, Index samples, sample* out)
{
    const Index antennas = d_delayed.cols();
    for (Index done = 0; done < samples; done += piece) {
        const Index count = std::min(piece, samples - done);
        filter_piece(shaper, count, [&](std::size_t n) { return d_delayed.col(Index(n)).data(); });
        join_stream(d_delayed.data(), d_delayed.rows(), count, antennas, out + done * antennas,
                    antennas);
    }
}

void skew_filter::write_apart(frame_shaper& shaper, Index samples, sample* const* streams,
                              Index offset)
{
    for (Index done = 0; done < samples; done += piece)
        filter_piece(shaper, std::min(piece, samples - done),
                     [&](std::size_t n) { return streams[n] + offset + done; });
}

} // namespace gr::optipilot::air
