// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numeric/stream_kernels.h"
#include "frame_shaper.h"

namespace gr::optipilot::air
{

/// Delays each antenna's samples so that all leave the radio together with the latest.
class skew_filter
{
public:
    /// \param skew each chain's own delay, in samples
    explicit skew_filter(const rvector& skew);

    /// As the shaper's own, and within the same full scale.
    void write(frame_shaper& shaper, Index samples, sample* out);
    void write_apart(frame_shaper& shaper, Index samples, sample* const* streams, Index offset);

private:
    /// Writes each antenna's next samples to destination(antenna).
    template <typename Destination>
    void filter_piece(frame_shaper& shaper, Index count, Destination&& destination);

    std::vector<std::vector<filter_tap>> d_taps; // for each antenna, oldest first
    std::vector<Index> d_oldest;                 // where they start, in its row
    Index d_history;
    Eigen::MatrixXcf d_shaped, d_delayed; // a column for each antenna
    std::vector<sample*> d_columns;
};

} // namespace gr::optipilot::air
