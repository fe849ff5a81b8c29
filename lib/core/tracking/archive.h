// SPDX-License-Identifier: GPL-3.0-or-later
// A tracker's state as bytes, to carry it to another process of the same build. It is no file
// format.
#pragma once

#include "core/numeric/checks.h"

#include <gnuradio/optipilot/core/estimation.h>

#include <cstring>
#include <functional>
#include <memory>
#include <string_view>
#include <tuple>

namespace gr::optipilot
{

/// A pickled Estimate has them in this order.
inline auto fields_of(estimate& found)
{
    return std::tie(found.channel, found.gains, found.azimuths, found.predicted_error,
                    found.noise_variance, found.delays, found.subcarriers, found.elevations,
                    found.cosines);
}

/// Writes values, or reads them back in the same order. A class with more than plain numbers lists
/// what changes in it, once for both directions: `void exchange(archive& all) { all(a, b); }`.
class archive
{
public:
    archive() = default;
    explicit archive(std::string_view saved) : d_unread(saved) {}

    template <typename... Values>
    void operator()(Values&... values)
    {
        (take(values), ...);
    }

    const std::string& written() const { return d_written; }

    void expect(bool fits) const
    {
        if (!fits)
            refuse("the tracker's state is damaged, or is from another release or other settings");
    }
    void expect_end() const { expect(d_unread && d_unread->empty()); }

private:
    template <typename Value, typename = void>
    struct has_exchange : std::false_type {
    };
    template <typename Value>
    struct has_exchange<Value, decltype(std::declval<Value&>().exchange(std::declval<archive&>()))>
        : std::true_type {
    };

    void bytes(void* place, std::size_t size)
    {
        if (size == 0)
            return;
        if (!d_unread) {
            d_written.append(static_cast<const char*>(place), size);
            return;
        }
        expect(size <= d_unread->size());
        std::memcpy(place, d_unread->data(), size);
        d_unread->remove_prefix(size);
    }

    std::size_t count(std::size_t size)
    {
        take(size);
        expect(!d_unread || size <= d_unread->size());
        return size;
    }

    template <typename Value>
    void take(Value& value)
    {
        if constexpr (has_exchange<Value>::value) {
            value.exchange(*this);
        } else if constexpr (std::is_trivially_destructible_v<Value>) {
            static_assert(!std::is_pointer_v<Value>);
            bytes(&value, sizeof value);
        } else if constexpr (std::is_base_of_v<Eigen::EigenBase<Value>, Value>) {
            const std::size_t size = count(value.size());
            Index rows = value.rows(), cols = value.cols();
            (*this)(rows, cols);
            expect(rows >= 0 && cols >= 0 && double(rows) * double(cols) == double(size) &&
                   (cols == 1 || Value::ColsAtCompileTime != 1));
            value.resize(rows, cols);
            bytes(value.data(), size * sizeof(typename Value::Scalar));
        } else {
            take_parts(value);
        }
    }

    template <typename Sequence>
    void take_parts(Sequence& values)
    {
        using entry = typename Sequence::value_type;
        const std::size_t size = count(values.size());
        if constexpr (std::is_default_constructible_v<entry>) {
            values.resize(size);
        } else if (d_unread) { // of plain numbers, which are overwritten
            static_assert(std::is_trivially_destructible_v<entry>);
            alignas(entry) const unsigned char blank[sizeof(entry)] = {};
            values.assign(size, *std::launder(reinterpret_cast<const entry*>(blank)));
        }
        for (entry& each : values)
            take(each);
    }

    template <typename Value>
    void take_parts(std::optional<Value>& value)
    {
        if (count(value.has_value()) == 0)
            value.reset();
        else
            take(value ? *value : value.emplace());
    }

    /// What it points to follows from the settings, and so is there already.
    template <typename Value>
    void take_parts(std::unique_ptr<Value>& value)
    {
        take(*value);
    }

    template <typename First, typename Second>
    void take_parts(std::pair<First, Second>& both)
    {
        (*this)(both.first, both.second);
    }

    void take_parts(estimate& found) { std::apply(std::ref(*this), fields_of(found)); }

    std::string d_written;
    std::optional<std::string_view> d_unread;
};

} // namespace gr::optipilot
