// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_transform.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <mutex>

namespace gr::optipilot::air
{
namespace
{

using sample = std::complex<float>;

constexpr Index line = 8; // samples in a cache line
/// Samples that are transformed in one call, if the antennas allow: both sides stay in the cache.
constexpr Index batch_size = 1 << 13;

Index antennas_in_batch(Index subcarriers, Index antennas)
{
    const Index most = std::max(batch_size / subcarriers, line);
    const Index batches = (antennas + most - 1) / most;
    return (antennas + batches - 1) / batches;
}

sample* allocate(Index size)
{
    auto* memory = reinterpret_cast<sample*>(fftwf_alloc_complex(static_cast<std::size_t>(size)));
    if (!memory)
        throw std::bad_alloc();
    std::fill_n(memory, size, sample());
    return memory;
}

// GNU Radio's own transforms share FFTW's planner, which is not thread-safe.
void destroy(fftwf_plan plan)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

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
/// FFTW takes three times as long on strided data, so the stream is transposed tile by tile.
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

symbol_transform::symbol_transform(const band& ofdm, Index antennas, direction way)
    : d_subcarriers(ofdm.subcarriers()), d_prefix(ofdm.cyclic_prefix()), d_antennas(antennas),
      d_modulates(way == direction::modulate), d_batch(antennas_in_batch(d_subcarriers, antennas)),
      // An odd number of lines, or the antennas would compete for the same places in the cache.
      d_pitch(((d_subcarriers + line - 1) / line | 1) * line),
      d_in(allocate(d_batch * d_pitch), fftwf_free), d_out(allocate(d_batch * d_pitch), fftwf_free),
      d_plan(nullptr, destroy)
{
    const int size = static_cast<int>(d_subcarriers), pitch = static_cast<int>(d_pitch);
    const std::lock_guard lock(gr::fft::planner::mutex());
    // Planning by estimate, not by timing, keeps the rounding the same from run to run.
    d_plan.reset(fftwf_plan_many_dft(
        1, &size, static_cast<int>(d_batch), reinterpret_cast<fftwf_complex*>(d_in.get()), nullptr,
        1, pitch, reinterpret_cast<fftwf_complex*>(d_out.get()), nullptr, 1, pitch,
        d_modulates ? FFTW_BACKWARD : FFTW_FORWARD, FFTW_ESTIMATE));
}

void symbol_transform::apply(const sample* in, sample* out)
{
    const Index size = d_subcarriers, below = size / 2, above = size - below; // the carrier
    const float scale = 1.0f / std::sqrt(static_cast<float>(size));
    for (Index first = 0; first < d_antennas; first += d_batch) {
        const Index width = std::min(d_batch, d_antennas - first);
        const auto gather = [&](Index from, Index count, Index bin) {
            const sample* stream = in + from * d_antennas + first;
            for_each_tile(stream, d_antennas, count, width,
                          [&](Index t, Index rows, Index n, Index cols) {
                              transpose(stream + t * d_antennas + n, d_antennas, rows, cols, scale,
                                        d_in.get() + n * d_pitch + bin + t, d_pitch);
                          });
        };
        const auto scatter = [&](Index bin, Index count, Index to) {
            sample* stream = out + to * d_antennas + first;
            for_each_tile(stream, d_antennas, count, width,
                          [&](Index t, Index cols, Index n, Index rows) {
                              transpose(d_out.get() + n * d_pitch + bin + t, d_pitch, rows, cols,
                                        1.0f, stream + t * d_antennas + n, d_antennas);
                          });
        };
        if (d_modulates) {
            gather(0, below, above);
            gather(below, above, 0);
            fftwf_execute(d_plan.get());
            scatter(size - d_prefix, d_prefix, 0);
            scatter(0, size, d_prefix);
        } else {
            gather(d_prefix, size, 0);
            fftwf_execute(d_plan.get());
            scatter(above, below, 0);
            scatter(0, above, below);
        }
    }
}

} // namespace gr::optipilot::air
