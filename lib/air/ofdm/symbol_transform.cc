// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_transform.h"

#include "core/numeric/transposition.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <mutex>

namespace gr::optipilot::air
{
namespace
{

using sample = std::complex<float>;

/// Samples that are transformed in one call, if the antennas allow: both sides stay in the cache.
constexpr Index batch_size = 1 << 13, least_batch = 8;

Index antennas_in_batch(Index subcarriers, Index antennas)
{
    const Index most = std::max(batch_size / subcarriers, least_batch);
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

} // namespace

symbol_transform::symbol_transform(const band& ofdm, Index antennas, direction way)
    : d_subcarriers(ofdm.subcarriers()), d_prefix(ofdm.cyclic_prefix()), d_antennas(antennas),
      d_modulates(way == direction::modulate), d_batch(antennas_in_batch(d_subcarriers, antennas)),
      d_pitch(row_pitch_for(d_subcarriers)), d_in(allocate(d_batch * d_pitch), fftwf_free),
      d_out(allocate(d_batch * d_pitch), fftwf_free), d_plan(nullptr, destroy)
{
    const int size = static_cast<int>(d_subcarriers), pitch = static_cast<int>(d_pitch);
    const std::lock_guard lock(gr::fft::planner::mutex());
    // Planning by estimate, not by timing, keeps the rounding the same from run to run.
    d_plan.reset(fftwf_plan_many_dft(
        1, &size, static_cast<int>(d_batch), reinterpret_cast<fftwf_complex*>(d_in.get()), nullptr,
        1, pitch, reinterpret_cast<fftwf_complex*>(d_out.get()), nullptr, 1, pitch,
        d_modulates ? FFTW_BACKWARD : FFTW_FORWARD, FFTW_ESTIMATE));
}

Eigen::MatrixXcf symbol_transform::rows_for(Index symbols) const
{
    return Eigen::MatrixXcf::Zero(d_pitch,
                                  symbols * ((d_antennas + d_batch - 1) / d_batch * d_batch));
}

void symbol_transform::modulate_rows(const std::function<void(Index, sample*)>& fill, sample* rows)
{
    for (Index first = 0; first < d_antennas; first += d_batch) {
        for (Index n = first; n < std::min(first + d_batch, d_antennas); ++n)
            fill(n, d_in.get() + (n - first) * d_pitch);
        fftwf_execute_dft(d_plan.get(), reinterpret_cast<fftwf_complex*>(d_in.get()),
                          reinterpret_cast<fftwf_complex*>(rows + first * d_pitch));
    }
}

void symbol_transform::apply(const sample* in, sample* out)
{
    apply_to_window(in + (d_modulates ? 0 : d_prefix * d_antennas), out);
}

/// FFTW takes three times as long on strided data, so the antennas are taken apart first.
void symbol_transform::apply_to_window(const sample* in, sample* out)
{
    const Index size = d_subcarriers, below = size / 2, above = size - below; // the carrier
    const float scale = 1.0f / std::sqrt(static_cast<float>(size));
    for (Index first = 0; first < d_antennas; first += d_batch) {
        const Index width = std::min(d_batch, d_antennas - first);
        const auto gather = [&](Index from, Index count, Index bin) {
            split_stream(in + from * d_antennas + first, d_antennas, count, width, scale,
                         d_in.get() + bin, d_pitch);
        };
        const auto scatter = [&](Index bin, Index count, Index to) {
            join_stream(d_out.get() + bin, d_pitch, count, width, out + to * d_antennas + first,
                        d_antennas);
        };
        if (d_modulates) {
            gather(0, below, above);
            gather(below, above, 0);
            fftwf_execute(d_plan.get());
            scatter(size - d_prefix, d_prefix, 0);
            scatter(0, size, d_prefix);
        } else {
            gather(0, size, 0);
            fftwf_execute(d_plan.get());
            scatter(above, below, 0);
            scatter(0, above, below);
        }
    }
}

} // namespace gr::optipilot::air
