// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_transform.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <cstring>
#include <mutex>

namespace gr::optipilot::air
{
namespace
{

using sample = std::complex<float>;

/// Samples in a cache line. FFTW takes three times as long on strided data, so the antennas are
/// transposed, a line's worth at a time.
constexpr Index line = 8;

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
void transpose(const sample* from, Index from_pitch, Index rows, Index cols, float scale, sample* to,
               Index to_pitch)
{
    typedef float pair __attribute__((vector_size(16)));
    const auto load = [&](Index i, Index j) {
        pair two;
        std::memcpy(&two, static_cast<const void*>(from + i * from_pitch + j), sizeof two);
        return scale * two;
    };
    const auto store = [&](Index i, Index j, pair two) {
        std::memcpy(static_cast<void*>(to + j * to_pitch + i), &two, sizeof two);
    };
    const Index even_rows = rows & ~1, even_cols = cols & ~1;
    const auto swap_corners = [&](Index i, Index j) {
        const pair a = load(i, j), b = load(i + 1, j);
        store(i, j, pair{a[0], a[1], b[0], b[1]});
        store(i, j + 1, pair{a[2], a[3], b[2], b[3]});
    };
    if (cols == line) { // the short side runs innermost, so that each line is touched once
        for (Index i = 0; i < even_rows; i += 2)
            for (Index j = 0; j < line; j += 2)
                swap_corners(i, j);
    } else {
        for (Index j = 0; j < even_cols; j += 2)
            for (Index i = 0; i < even_rows; i += 2)
                swap_corners(i, j);
    }
    for (Index j = 0; even_rows < rows && j < cols; ++j)
        to[j * to_pitch + even_rows] = scale * from[even_rows * from_pitch + j];
    for (Index i = 0; even_cols < cols && i < even_rows; ++i)
        to[even_cols * to_pitch + i] = scale * from[i * from_pitch + even_cols];
}

} // namespace

symbol_transform::symbol_transform(const band& ofdm, Index antennas, direction way)
    : d_subcarriers(ofdm.subcarriers()), d_prefix(ofdm.cyclic_prefix()), d_antennas(antennas),
      d_modulates(way == direction::modulate), d_batch(std::min(antennas, line)),
      // An odd number of lines, or the antennas would compete for the same places in the cache.
      d_pitch(((d_subcarriers + line - 1) / line | 1) * line),
      d_in(allocate(d_batch * d_pitch), fftwf_free), d_out(allocate(d_batch * d_pitch), fftwf_free),
      d_plan(nullptr, destroy)
{
    const int size = static_cast<int>(d_subcarriers), pitch = static_cast<int>(d_pitch);
    const std::lock_guard lock(gr::fft::planner::mutex());
    // Planning by estimate, not by timing, keeps the rounding the same from run to run.
    d_plan.reset(fftwf_plan_many_dft(1, &size, static_cast<int>(d_batch),
                                     reinterpret_cast<fftwf_complex*>(d_in.get()), nullptr, 1, pitch,
                                     reinterpret_cast<fftwf_complex*>(d_out.get()), nullptr, 1,
                                     pitch, d_modulates ? FFTW_BACKWARD : FFTW_FORWARD,
                                     FFTW_ESTIMATE));
}

void symbol_transform::apply(const sample* in, sample* out)
{
    const Index size = d_subcarriers, below = size / 2, above = size - below; // the carrier
    const float scale = 1.0f / std::sqrt(static_cast<float>(size));
    for (Index first = 0; first < d_antennas; first += d_batch) {
        const Index width = std::min(d_batch, d_antennas - first);
        const auto gather = [&](Index from, Index count, Index bin) {
            transpose(in + from * d_antennas + first, d_antennas, count, width, scale,
                      d_in.get() + bin, d_pitch);
        };
        const auto scatter = [&](Index bin, Index count, Index to) {
            transpose(d_out.get() + bin, d_pitch, width, count, 1.0f, out + to * d_antennas + first,
                      d_antennas);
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
