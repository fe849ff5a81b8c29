// SPDX-License-Identifier: GPL-3.0-or-later
#include "transposition.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

using sample = std::complex<float>;

constexpr Index line = 8; // samples in a cache line

/// to[j·to_pitch + i] = scale·from[i·from_pitch + j]
inline void transpose(const sample* from, Index from_pitch, Index rows, Index cols, float scale,
                      sample* to, Index to_pitch)
{
    if (rows != line || cols != line) {
        for (Index j = 0; j < cols; ++j)
            for (Index i = 0; i < rows; ++i)
                to[j * to_pitch + i] = scale * from[i * from_pitch + j];
        return;
    }
    // Two samples. Each is moved as one double, and scaled as two floats.
    typedef double pair __attribute__((vector_size(16), aligned(4), may_alias));
    typedef float parts __attribute__((vector_size(16), aligned(4), may_alias));
    for (Index i = 0; i < line; i += 2) {
        for (Index j = 0; j < line; j += 2) {
            const pair a = *reinterpret_cast<const pair*>(from + i * from_pitch + j),
                       b = *reinterpret_cast<const pair*>(from + (i + 1) * from_pitch + j);
            *reinterpret_cast<parts*>(to + j * to_pitch + i) = scale * parts(pair{a[0], b[0]});
            *reinterpret_cast<parts*>(to + (j + 1) * to_pitch + i) =
                scale * parts(pair{a[1], b[1]});
        }
    }
}

/// Calls visit(item, items, antenna, antennas) for each tile of a stream, in the stream's order.
template <typename Visit>
void for_each_tile(const sample* stream, Index pitch, Index items, Index antennas, Visit&& visit)
{
    constexpr Index ahead = 2 * line; // items; the hardware does not foresee this order
    if (pitch == 1)
        return visit(0, items, 0, 1);
    for (Index item = 0; item < items; item += line) {
        for (Index antenna = 0; antenna < antennas; antenna += line) {
            for (Index next = item + ahead; next < std::min(item + ahead + line, items); ++next)
                __builtin_prefetch(stream + next * pitch + antenna);
            visit(item, std::min(line, items - item), antenna, std::min(line, antennas - antenna));
        }
    }
}

} // namespace

void split_stream(const sample* stream, Index stream_pitch, Index items, Index antennas,
                  float scale, sample* rows, Index row_pitch)
{
    for_each_tile(stream, stream_pitch, items, antennas,
                  [&](Index t, Index length, Index n, Index width) {
                      transpose(stream + t * stream_pitch + n, stream_pitch, length, width, scale,
                                rows + n * row_pitch + t, row_pitch);
                  });
}

void join_stream(const sample* rows, Index row_pitch, Index items, Index antennas, sample* stream,
                 Index stream_pitch, float scale)
{
    for_each_tile(stream, stream_pitch, items, antennas,
                  [&](Index t, Index length, Index n, Index width) {
                      transpose(rows + n * row_pitch + t, row_pitch, width, length, scale,
                                stream + t * stream_pitch + n, stream_pitch);
                  });
}

Index row_pitch_for(Index length) { return ((length + line - 1) / line | 1) * line; }

} // namespace gr::optipilot
