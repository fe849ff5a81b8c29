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
struct sample_registers {
    typedef float type __attribute__((vector_size(8 * Width)));
    typedef std::uint32_t bits __attribute__((vector_size(8 * Width)));
};

/// `Width` samples in one register. It passes by reference, for the sake of one ABI.
template <int Width>
struct sample_lanes {
    using type = typename sample_registers<Width>::type;
    using each = std::make_index_sequence<2 * Width>;

    static ALWAYS_INLINE void load(const sample* x, type& out)
    {
        std::memcpy(&out, static_cast<const void*>(x), sizeof out);
    }

    static ALWAYS_INLINE void store(const type& x, sample* out)
    {
        std::memcpy(static_cast<void*>(out), &x, sizeof x);
    }

    /// Exchanges real and imaginary parts. With `Or` = 1 it repeats one: the real if `Xor` is 1.
    template <int Or = 0, int Xor = 1, std::size_t... I>
    static ALWAYS_INLINE void swap(const type& x, type& out, std::index_sequence<I...>)
    {
#if __has_builtin(__builtin_shufflevector)
        out = __builtin_shufflevector(x, x, ((I | Or) ^ Xor)...);
#else // before GCC 12
        out = type{x[(I | Or) ^ Xor]...};
#endif
    }

    /// −1 for each real part and +1 for each imaginary one.
    template <std::size_t... I>
    static ALWAYS_INLINE void signs(type& out, std::index_sequence<I...>)
    {
        out = type{(I % 2 ? 1.0f : -1.0f)...};
    }

    /// By their sign bits, which leaves the multipliers free.
    template <std::size_t... I>
    static ALWAYS_INLINE void negate_real(type& x, std::index_sequence<I...>)
    {
        using bits = typename sample_registers<Width>::bits;
        x = type(bits(x) ^ bits{(I % 2 ? 0u : 1u << 31)...});
    }

    /// The sums of the pairs of `a` as real parts, and those of `b` as imaginary ones.
    template <std::size_t... I>
    static ALWAYS_INLINE void add_pairs(const type& a, const type& b, type& out,
                                        std::index_sequence<I...>)
    {
        out = type{(I % 2 ? b : a)[I]...} + type{(I % 2 ? b : a)[I ^ 1]...};
    }

    static ALWAYS_INLINE sample total(const type& x)
    {
        if constexpr (Width == 1) {
            return {x[0], x[1]};
        } else {
            typename sample_lanes<Width / 2>::type halves[2];
            std::memcpy(halves, &x, sizeof x);
            return sample_lanes<Width / 2>::total(halves[0] + halves[1]);
        }
    }
};

/// The hardware's own prefetcher stops at the end of every page. Fetching ahead of writes is
/// slower than not to.
ALWAYS_INLINE void fetch_ahead(const sample* item, Index samples)
{
    constexpr Index ahead = 4096, line = 64; // bytes
    const auto from = reinterpret_cast<std::uintptr_t>(item) + ahead;
    for (Index byte = 0; byte < samples * Index{sizeof(sample)}; byte += line)
        __builtin_prefetch(reinterpret_cast<const void*>(from + byte));
}

ALWAYS_INLINE sample* row_of(sample* out, Index row, Index cols) { return out + row * cols; }
ALWAYS_INLINE sample* row_of(sample* const* out, Index row, Index) { return out[row]; }

/// Some registers of one right vector, and the same times j.
template <int Width, int Registers>
struct right_part {
    using L = sample_lanes<Width>;
    using row = typename L::type[Registers];

    ALWAYS_INLINE void load(const sample* from)
    {
#pragma GCC unroll 8
        for (int k = 0; k < Registers; ++k) {
            L::load(from + k * Width, straight[k]);
            L::swap(straight[k], turned[k], typename L::each{});
            L::negate_real(turned[k], typename L::each{});
        }
    }

    ALWAYS_INLINE void add_times(const sample* left, row& sums) const
    {
        const auto* parts = reinterpret_cast<const float*>(left);
#pragma GCC unroll 8
        for (int k = 0; k < Registers; ++k) {
            sums[k] += parts[0] * straight[k];
            sums[k] += parts[1] * turned[k];
        }
    }

    static ALWAYS_INLINE void store(const row& sums, sample* to)
    {
#pragma GCC unroll 8
        for (int k = 0; k < Registers; ++k)
            L::store(sums[k], to + k * Width);
    }

    row straight, turned;
};

/// With so few terms, their right vectors stay in registers from row to row.
template <int Terms>
struct few_terms {
    static constexpr Index rows = 16;
    static constexpr int sample_registers = 4 / Terms;

    template <int Width, int Registers, typename Destination>
    static ALWAYS_INLINE void tile(const outer_sum& sum, Index first, Index col, Destination out)
    {
        using part = right_part<Width, Registers>;
        part right[Terms];
        const sample* left[Terms];
#pragma GCC unroll 8
        for (int term = 0; term < Terms; ++term) {
            right[term].load(sum.right[term] + col);
            left[term] = sum.left[term];
        }
        for (Index row = first, end = std::min(first + rows, sum.rows); row < end; ++row) {
            typename part::row sums = {};
#pragma GCC unroll 8
            for (int term = 0; term < Terms; ++term)
                right[term].add_times(left[term] + row * sum.left_step, sums);
            part::store(sums, row_of(out, row, sum.cols) + col);
        }
    }
};

/// With more, the sums stay in registers from term to term.
struct many_terms {
    static constexpr Index rows = 4;
    static constexpr int sample_registers = 2;

    template <int Width, int Registers, typename Destination>
    static ALWAYS_INLINE void tile(const outer_sum& sum, Index first, Index col, Destination out)
    {
        using part = right_part<Width, Registers>;
        const auto row_at = [&](Index k) { return std::min(first + k, sum.rows - 1); }; // or again
        typename part::row sums[rows] = {};
        for (Index term = 0; term < sum.terms; ++term) {
            part right;
            right.load(sum.right[term] + col);
#pragma GCC unroll 8
            for (Index k = 0; k < rows; ++k)
                right.add_times(sum.left[term] + row_at(k) * sum.left_step, sums[k]);
        }
#pragma GCC unroll 8
        for (Index k = 0; k < rows; ++k)
            part::store(sums[k], row_of(out, row_at(k), sum.cols) + col);
    }
};

/// From column `col` on, in ever narrower tiles.
template <typename Kind, int Width, int Registers, typename Destination>
ALWAYS_INLINE void spread_across(const outer_sum& sum, Index first, Index col, Destination out)
{
    for (; col + Width * Registers <= sum.cols; col += Width * Registers)
        Kind::template tile<Width, Registers>(sum, first, col, out);
    if (col == sum.cols)
        return;
    if constexpr (Registers > 1)
        spread_across<Kind, Width, Registers / 2>(sum, first, col, out);
    else if constexpr (Width > 1)
        spread_across<Kind, Width / 2, 1>(sum, first, col, out);
}

template <typename Kind, int Width, typename Destination>
ALWAYS_INLINE void spread_down(const outer_sum sum, Destination out) // which no store can alias
{
    for (Index first = 0; first < sum.rows; first += Kind::rows)
        spread_across<Kind, Width, Kind::sample_registers>(sum, first, 0, out);
}

template <int Width, typename Destination>
ALWAYS_INLINE void spread(const outer_sum* sum, Destination out)
{
    if (sum->terms == 1)
        spread_down<few_terms<1>, Width>(*sum, out);
    else if (sum->terms == 2)
        spread_down<few_terms<2>, Width>(*sum, out);
    else
        spread_down<many_terms, Width>(*sum, out);
}

template <int Width, int Registers = 8>
ALWAYS_INLINE void filter(const filter_tap* taps, Index length, Index step, const sample* in,
                          Index items, sample* out)
{
    using L = sample_lanes<Width>;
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
        for (int r = 0; r < Registers; ++r)
            L::store(sums[r], out + r * Width);
    }
    if constexpr (Registers > 1)
        filter<Width, Registers / 2>(taps, length, step, in, items, out);
    else if constexpr (Width > 1)
        filter<Width / 2, 1>(taps, length, step, in, items, out);
}

/// Adds Σₙ weights[n]·in[k][n] to sums[k], from antenna `n` on, for a few items that share the
/// weights' loads.
template <int Width, int Items>
ALWAYS_INLINE void dot(const sample* weights, Index n, Index antennas, const sample* const* in,
                       sample* sums)
{
    using L = sample_lanes<Width>;
    // The lanes of `real` add up to the real part, and those of `imaginary` to the other.
    typename L::type real[Items] = {}, imaginary[Items] = {}, x, conjugate, swapped, signs;
    L::signs(signs, typename L::each{});
    for (; n + Width <= antennas; n += Width) {
        L::load(weights + n, conjugate);
        L::swap(conjugate, swapped, typename L::each{});
        conjugate *= -signs;
#pragma GCC unroll 8
        for (int k = 0; k < Items; ++k) {
            L::load(in[k] + n, x);
            real[k] += x * conjugate;
            imaginary[k] += x * swapped;
        }
    }
#pragma GCC unroll 8
    for (int k = 0; k < Items; ++k) {
        L::add_pairs(real[k], imaginary[k], x, typename L::each{});
        sums[k] += L::total(x);
    }
    if constexpr (Width > 1)
        if (n < antennas)
            dot<1, Items>(weights, n, antennas, in, sums);
}

template <int Width>
ALWAYS_INLINE void combine(const sample* weights, Index antennas, const sample* in, Index items,
                           sample* out)
{
    constexpr int tile = 4;
    for (Index first = 0; first < items; first += tile) {
        const sample* rows[tile];
        sample sums[tile];
        const auto item = [&](Index k) { return std::min(first + k, items - 1); }; // or again
#pragma GCC unroll 8
        for (int k = 0; k < tile; ++k)
            rows[k] = in + item(k) * antennas;
        fetch_ahead(rows[0], tile * antennas);
        dot<Width, tile>(weights, 0, antennas, rows, sums);
#pragma GCC unroll 8
        for (int k = 0; k < tile; ++k)
            out[item(k)] = sums[k];
    }
}

template <int Width>
ALWAYS_INLINE void sum_products(const sample* a, Index a_step, const sample* b, Index b_step,
                                Index terms, Index items, sample* out)
{
    using L = sample_lanes<Width>;
    for (; items >= Width; items -= Width, a += Width, b += Width, out += Width) {
        typename L::type sum = {}, x, y, real, imaginary, crossed;
        for (Index r = 0; r < terms; ++r) {
            L::load(a + r * a_step, x);
            L::load(b + r * b_step, y);
            L::template swap<1, 1>(y, real, typename L::each{});
            L::template swap<1, 0>(y, imaginary, typename L::each{});
            L::swap(x, crossed, typename L::each{});
            L::negate_real(crossed *= imaginary, typename L::each{});
            sum += x * real + crossed;
        }
        L::store(sum, out);
    }
    if constexpr (Width > 1)
        sum_products<Width / 2>(a, a_step, b, b_step, terms, items, out);
}

/// As integers, powers keep their order, NaN is the largest, and the loop is vectorised.
ALWAYS_INLINE void peak_power(const sample* in, Index items, float* out)
{
    const auto* parts = reinterpret_cast<const float*>(in);
    std::int32_t largest = 0;
    for (Index t = 0; t < items; ++t) {
        const float power = parts[2 * t] * parts[2 * t] + parts[2 * t + 1] * parts[2 * t + 1];
        std::int32_t bits;
        std::memcpy(&bits, &power, sizeof bits);
        largest = std::max(largest, bits & INT32_MAX);
    }
    std::memcpy(out, &largest, sizeof largest);
}

struct stream_table {
    template <typename Set>
    static stream_kernel_set of()
    {
        constexpr int width = Set::register_bytes / sizeof(sample);
        return {Set::name,
                Set::template compiled<spread<width, sample*>>,
                Set::template compiled<spread<width, sample* const*>>,
                Set::template compiled<filter<width>>,
                Set::template compiled<combine<width>>,
                Set::template compiled<sum_products<width>>,
                Set::template compiled<peak_power>};
    }
};

} // namespace

const std::vector<stream_kernel_set>& runnable_stream_kernels()
{
    return runnable_tables<stream_table>();
}

} // namespace gr::optipilot
