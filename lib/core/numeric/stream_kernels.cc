// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_kernels.h"

#include "instruction_set.h"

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

template <int Width, bool Add>
ALWAYS_INLINE void scale(const sample* weights, Index antennas, sample symbol, sample* out)
{
    using L = lanes<Width>;
    typename L::type imaginary, weight, swapped, sum = {};
    L::signs(imaginary, typename L::each{});
    imaginary *= symbol.imag();
    Index n = 0;
#pragma GCC unroll 4
    for (; n + Width <= antennas; n += Width) {
        L::load(weights + n, weight);
        L::swap(weight, swapped, typename L::each{});
        const typename L::type product = symbol.real() * weight + imaginary * swapped;
        if constexpr (Add)
            L::load(out + n, sum);
        sum = Add ? sum + product : product;
        std::memcpy(static_cast<void*>(out + n), &sum, sizeof sum);
    }
    if constexpr (Width > 1)
        scale<1, Add>(weights + n, antennas - n, symbol, out + n);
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
ALWAYS_INLINE void spread(const sample* weights, Index antennas, Index users, const sample* symbols,
                          Index items, sample* out)
{
    for (Index t = 0; t < items; ++t, symbols += users, out += antennas) {
        scale<Width, false>(weights, antennas, symbols[0], out);
        for (Index user = 1; user < users; ++user)
            scale<Width, true>(weights + user * antennas, antennas, symbols[user], out);
    }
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
        return {Set::name, Set::template compiled<spread<width>>,
                Set::template compiled<combine<width>>};
    }
};

} // namespace

const std::vector<stream_kernel_set>& runnable_stream_kernels() { return runnable_tables<table>(); }

} // namespace gr::optipilot
