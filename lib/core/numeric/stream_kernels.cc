// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_kernels.h"

#include "instruction_set.h"

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <utility>

namespace gr::optipilot
{
namespace
{

using sample = stream_kernel_set::sample;

template <int Width>
struct registers {
    typedef float type __attribute__((vector_size(8 * Width)));
};

/// `Width` samples in one register. It passes by reference, for the sake of one ABI.
template <int Width>
struct lanes {
    using type = typename registers<Width>::type;
    using each = std::make_index_sequence<2 * Width>;

    static ALWAYS_INLINE void load(const sample* x, type& out)
    {
        std::memcpy(&out, static_cast<const void*>(x), sizeof out);
    }

    static ALWAYS_INLINE void store(const type& x, sample* out)
    {
        std::memcpy(static_cast<void*>(out), &x, sizeof x);
    }

    /// Exchanges real and imaginary parts.
    template <std::size_t... I>
    static ALWAYS_INLINE void swap(const type& x, type& out, std::index_sequence<I...>)
    {
        out = type{x[I ^ 1]...};
    }

    /// −1 for each real part and +1 for each imaginary one.
    template <std::size_t... I>
    static ALWAYS_INLINE void signs(type& out, std::index_sequence<I...>)
    {
        out = type{(I % 2 ? 1.0f : -1.0f)...};
    }

    static ALWAYS_INLINE sample total(const type& x)
    {
        if constexpr (Width == 1) {
            return {x[0], x[1]};
        } else {
            typename lanes<Width / 2>::type halves[2];
            std::memcpy(halves, &x, sizeof x);
            return lanes<Width / 2>::total(halves[0] + halves[1]);
        }
    }
};

/// The hardware's own prefetcher stops at the end of every page. Fetching ahead of writes is
/// slower than not to.
ALWAYS_INLINE void fetch_ahead(const sample* item, Index antennas)
{
    constexpr Index ahead = 4096, line = 64; // bytes
    const auto from = reinterpret_cast<std::uintptr_t>(item) + ahead;
    for (Index byte = 0; byte < antennas * Index{sizeof(sample)}; byte += line)
        __builtin_prefetch(reinterpret_cast<const void*>(from + byte));
}

constexpr int tile_rows = 4;

/// Sums a tile in registers, and stores it once.
template <int Width, int Registers>
ALWAYS_INLINE void spread_tile(const outer_sum& sum, const Index* rows, Index col,
                               sample* const* out)
{
    using L = lanes<Width>;
    typename L::type signs, tile[tile_rows][Registers] = {};
    L::signs(signs, typename L::each{});
    for (Index term = 0; term < sum.terms; ++term) {
        typename L::type right[Registers], turned[Registers];
#pragma GCC unroll 8
        for (int k = 0; k < Registers; ++k) {
            L::load(sum.right[term] + col + k * Width, right[k]);
            L::swap(right[k], turned[k], typename L::each{});
            turned[k] *= signs;
        }
#pragma GCC unroll 8
        for (int row = 0; row < tile_rows; ++row) {
            const auto* left = reinterpret_cast<const float*>(sum.left[term] + rows[row]);
#pragma GCC unroll 8
            for (int k = 0; k < Registers; ++k) {
                tile[row][k] += left[0] * right[k];
                tile[row][k] += left[1] * turned[k];
            }
        }
    }
#pragma GCC unroll 8
    for (int row = 0; row < tile_rows; ++row)
#pragma GCC unroll 8
        for (int k = 0; k < Registers; ++k)
            L::store(tile[row][k], out[row] + col + k * Width);
}

/// From column `col` on, in ever narrower tiles.
template <int Width, int Registers>
ALWAYS_INLINE void spread_across(const outer_sum& sum, const Index* rows, Index col,
                                 sample* const* out)
{
    for (; col + Width * Registers <= sum.cols; col += Width * Registers)
        spread_tile<Width, Registers>(sum, rows, col, out);
    if constexpr (Width * Registers > 1)
        if (col < sum.cols)
            spread_across<Width * Registers / 2, 1>(sum, rows, col, out);
}

ALWAYS_INLINE sample* row_of(sample* out, Index row, Index cols) { return out + row * cols; }
ALWAYS_INLINE sample* row_of(sample* const* out, Index row, Index) { return out[row]; }

template <int Width, typename Destination>
ALWAYS_INLINE void spread(const outer_sum* given, Destination out)
{
    const outer_sum sum = *given; // which the stores then cannot alias
    for (Index first = 0; first < sum.rows; first += tile_rows) {
        Index rows[tile_rows];
        sample* starts[tile_rows];
#pragma GCC unroll 8
        for (int k = 0; k < tile_rows; ++k) {
            const Index row = std::min(first + k, sum.rows - 1); // a last tile repeats a row
            rows[k] = row * sum.left_step;
            starts[k] = row_of(out, row, sum.cols);
        }
        spread_across<Width, 2>(sum, rows, 0, starts);
    }
}

template <int Width, int Registers = 8>
ALWAYS_INLINE void filter(const filter_tap* taps, Index length, Index step, const sample* in,
                          Index items, sample* out)
{
    using L = lanes<Width>;
    constexpr Index span = Width * Registers;
    for (; items >= span; items -= span, in += span, out += span) {
        typename L::type sums[Registers] = {}, tap, x;
        for (Index k = 0; k < length; ++k) {
            std::memcpy(&tap, taps[k].lanes, sizeof tap);
#pragma GCC unroll 8
            for (int r = 0; r < Registers; ++r) {
                L::load(in + k * step + r * Width, x);
                sums[r] += tap * x;
            }
        }
#pragma GCC unroll 8
        for (int r = 0; r < Registers; ++r) L::store(sums[r], out + r * Width);
    }
    if constexpr (Registers > 1)
        filter<Width, Registers / 2>(taps, length, step, in, items, out);
    else if constexpr (Width > 1)
        filter<Width / 2, 1>(taps, length, step, in, items, out);
}

template <int Width>
ALWAYS_INLINE sample dot(const sample* weights, Index antennas, const sample* in)
{
    using L = lanes<Width>;
    typename L::type straight = {}, crossed = {}, x, weight, swapped, signs;
    Index n = 0;
#pragma GCC unroll 4
    for (; n + Width <= antennas; n += Width) {
        L::load(in + n, x);
        L::load(weights + n, weight);
        L::swap(weight, swapped, typename L::each{});
        straight += x * weight;
        crossed += x * swapped;
    }
    // Each pair of `straight` holds the two terms of a real part, and of `crossed` an imaginary.
    L::signs(signs, typename L::each{});
    L::swap(straight, swapped, typename L::each{});
    straight = (straight - swapped) * (0.5f - 0.5f * signs);
    L::swap(crossed, swapped, typename L::each{});
    const sample sum = L::total(straight + (crossed + swapped) * (0.5f + 0.5f * signs));
    if constexpr (Width > 1)
        if (n < antennas)
            return sum + dot<1>(weights + n, antennas - n, in + n);
    return sum;
}

template <int Width>
ALWAYS_INLINE void combine(const sample* weights, Index antennas, const sample* in, Index items,
                           sample* out)
{
    for (Index t = 0; t < items; ++t, in += antennas) {
        fetch_ahead(in, antennas);
        out[t] = dot<Width>(weights, antennas, in);
    }
}

struct table {
    template <typename Set>
    static stream_kernel_set of()
    {
        constexpr int width = Set::register_bytes / sizeof(sample);
        return {Set::name, Set::template compiled<spread<width, sample*>>,
 Set::template compiled<spread<width, sample* const*>>, Set::template compiled<filter<width>>,
                Set::template compiled<combine<width>>};
    }
};

} // namespace

const std::vector<stream_kernel_set>& runnable_stream_kernels() { return runnable_tables<table>(); }

} // namespace gr::optipilot
