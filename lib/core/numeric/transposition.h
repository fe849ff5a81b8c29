// SPDX-License-Identifier: GPL-3.0-or-later
// Between a stream of vectors, one for each sample, and a row of samples for each antenna.
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// rows[n·row_pitch + t] = scale·stream[t·stream_pitch + n]
void split_stream(const std::complex<float>* stream, Index stream_pitch, Index items,
                  Index antennas, float scale, std::complex<float>* rows, Index row_pitch);
/// stream[t·stream_pitch + n] = scale·rows[n·row_pitch + t]
void join_stream(const std::complex<float>* rows, Index row_pitch, Index items, Index antennas,
                 std::complex<float>* stream, Index stream_pitch, float scale = 1.0f);

/// The least pitch for rows of this length at which they do not compete for places in the cache.
Index row_pitch_for(Index length);

} // namespace gr::optipilot
