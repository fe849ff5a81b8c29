// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "instruction_set.h"

#include <cstring>

namespace gr::optipilot
{
namespace
{

template <int Width>
struct registers {
    typedef double type __attribute__((vector_size(16 * Width)));
};

/// `Width` complex numbers in one register, real and imaginary parts interleaved. Registers pass
/// by reference, because passing them by value has a different ABI in each instruction set.
template <int Width>
struct lanes {
    using type = typename registers<Width>::type;

    static ALWAYS_INLINE void load(const complex* x, type& out)
    {
        std::memcpy(&out, static_cast<const void*>(x), sizeof out);
    }

    static ALWAYS_INLINE void store(const type& x, complex* out)
    {
        std::memcpy(static_cast<void*>(out), &x, sizeof x);
    }

    /// out = j·x
    static ALWAYS_INLINE void turn(const type& x, type& out)
    {
        if constexpr (Width == 1)
            out = type{x[1], x[0]} * type{-1, 1};
        else if constexpr (Width == 2)
            out = type{x[1], x[0], x[3], x[2]} * type{-1, 1, -1, 1};
        else
            out = type{x[1], x[0], x[3], x[2], x[5], x[4], x[7], x[6]} *
                  type{-1, 1, -1, 1, -1, 1, -1, 1};
    }

    /// The sum of all entries of `real`, plus j times that of `imaginary`.
    static ALWAYS_INLINE complex total(const type& real, const type& imaginary)
    {
        const type &r = real, &i = imaginary;
        using pair = registers<1>::type;
        pair sum;
        if constexpr (Width == 1) {
            sum = pair{r[0], i[0]} + pair{r[1], i[1]};
        } else if constexpr (Width == 2) {
            const type both = type{r[0], i[0], r[2], i[2]} + type{r[1], i[1], r[3], i[3]};
            sum = pair{both[0], both[1]} + pair{both[2], both[3]};
        } else {
            const type both = type{r[0], i[0], r[2], i[2], r[4], i[4], r[6], i[6]} +
                              type{r[1], i[1], r[3], i[3], r[5], i[5], r[7], i[7]};
            using quad = registers<2>::type;
            const quad half =
                quad{both[0], both[1], both[2], both[3]} + quad{both[4], both[5], both[6], both[7]};
            sum = pair{half[0], half[1]} + pair{half[2], half[3]};
        }
        return {sum[0], sum[1]};
    }
};

/// A tile of aᴴ·b, from column i of a and column j of b on.
template <int Width, int Left, int Right>
ALWAYS_INLINE void adjoint_tile(input_span a, Index i, input_span b, Index j, output_span out)
{
    using L = lanes<Width>;
    typename L::type real[Left][Right] = {}, imaginary[Left][Right] = {};
    const complex *left = a.data + i * a.stride, *right = b.data + j * b.stride;
    Index row = 0;
    for (; row + Width <= a.rows; row += Width) {
#pragma GCC unroll 4
        for (int q = 0; q < Right; ++q) {
            typename L::type x, y, turned;
            L::load(right + q * b.stride + row, y);
            L::turn(y, turned);
#pragma GCC unroll 4
            for (int p = 0; p < Left; ++p) {
                L::load(left + p * a.stride + row, x);
                real[p][q] += x * y;
                imaginary[p][q] -= x * turned;
            }
        }
    }
    complex* corner = out.data + i + j * out.stride;
#pragma GCC unroll 4
    for (int q = 0; q < Right; ++q)
#pragma GCC unroll 4
        for (int p = 0; p < Left; ++p)
            corner[p + q * out.stride] = L::total(real[p][q], imaginary[p][q]);
    for (; row < a.rows; ++row)
        for (int q = 0; q < Right; ++q)
            for (int p = 0; p < Left; ++p)
                corner[p + q * out.stride] +=
                    std::conj(left[p * a.stride + row]) * right[q * b.stride + row];
}

template <int Width, int Right>
ALWAYS_INLINE void adjoint_columns(input_span a, input_span b, Index j, output_span out)
{
    Index i = 0;
    for (; i + 4 <= a.cols; i += 4)
        adjoint_tile<Width, 4, Right>(a, i, b, j, out);
    for (; i + 2 <= a.cols; i += 2)
        adjoint_tile<Width, 2, Right>(a, i, b, j, out);
    if (i < a.cols)
        adjoint_tile<Width, 1, Right>(a, i, b, j, out);
}

template <int Width>
ALWAYS_INLINE void adjoint_product(input_span a, input_span b, output_span out)
{
    Index j = 0;
    if constexpr (Width == 4) // with twice the registers of the narrower sets
        for (; j + 2 <= b.cols; j += 2)
            adjoint_columns<Width, 2>(a, b, j, out);
    for (; j < b.cols; ++j)
        adjoint_columns<Width, 1>(a, b, j, out);
}

/// `Tall` registers of `Wide` columns of a·b, from this row and column j on.
template <int Width, int Tall, int Wide>
ALWAYS_INLINE void product_tile(input_span a, Index row, input_span b, Index j, double scale,
                                bool accumulate, output_span out)
{
    using L = lanes<Width>;
    typename L::type by_real[Tall][Wide] = {}, by_imaginary[Tall][Wide] = {};
    for (Index k = 0; k < a.cols; ++k) {
#pragma GCC unroll 4
        for (int q = 0; q < Wide; ++q) {
            const complex& factor = b.data[k + (j + q) * b.stride];
#pragma GCC unroll 4
            for (int p = 0; p < Tall; ++p) {
                typename L::type x;
                L::load(a.data + k * a.stride + row + p * Width, x);
                by_real[p][q] += x * factor.real();
                by_imaginary[p][q] += x * factor.imag();
            }
        }
    }
#pragma GCC unroll 4
    for (int q = 0; q < Wide; ++q) {
#pragma GCC unroll 4
        for (int p = 0; p < Tall; ++p) {
            complex* target = out.data + (j + q) * out.stride + row + p * Width;
            typename L::type sum, before;
            L::turn(by_imaginary[p][q], sum);
            sum = scale * (sum + by_real[p][q]);
            if (accumulate) {
                L::load(target, before);
                sum += before;
            }
            L::store(sum, target);
        }
    }
}

template <int Width, int Wide>
ALWAYS_INLINE void product_columns(input_span a, input_span b, Index j, double scale,
                                   bool accumulate, output_span out)
{
    Index row = 0;
    for (; row + 4 * Width <= a.rows; row += 4 * Width)
        product_tile<Width, 4, Wide>(a, row, b, j, scale, accumulate, out);
    for (; row + Width <= a.rows; row += Width)
        product_tile<Width, 1, Wide>(a, row, b, j, scale, accumulate, out);
    for (; row < a.rows; ++row)
        product_tile<1, 1, Wide>(a, row, b, j, scale, accumulate, out);
}

template <int Width>
ALWAYS_INLINE void product(input_span a, input_span b, double scale, bool accumulate,
                           output_span out)
{
    Index j = 0;
    if constexpr (Width == 4)
        for (; j + 2 <= b.cols; j += 2)
            product_columns<Width, 2>(a, b, j, scale, accumulate, out);
    for (; j < b.cols; ++j)
        product_columns<Width, 1>(a, b, j, scale, accumulate, out);
}

template <int Width>
ALWAYS_INLINE void geometric(complex first, complex ratio, complex* out, Index size)
{
    // What is written doubles at each turn, so the products do not wait on each other.
    using L = lanes<Width>;
    out[0] = first;
    for (Index done = 1; done < size; done *= 2, ratio *= ratio) {
        const Index count = std::min(done, size - done);
        Index i = 0;
        for (; i + Width <= count && done >= 2 * Width; i += Width) {
            typename L::type x, turned;
            L::load(out + i, x);
            L::turn(x, turned);
            L::store(ratio.real() * x + ratio.imag() * turned, out + done + i);
        }
        for (; i < count; ++i)
            out[done + i] = ratio * out[i];
    }
}

struct table {
    template <typename Set>
    static kernel_set of()
    {
        constexpr int width = Set::register_bytes / sizeof(complex);
        return {Set::name, Set::template compiled<adjoint_product<width>>,
                Set::template compiled<product<width>>, Set::template compiled<geometric<width>>};
    }
};

} // namespace

const std::vector<kernel_set>& runnable_kernels() { return runnable_tables<table>(); }

} // namespace gr::optipilot
