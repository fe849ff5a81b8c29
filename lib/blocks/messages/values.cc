// SPDX-License-Identifier: GPL-3.0-or-later
#include "values.h"

#include <algorithm>
#include <array>

namespace gr::optipilot::formats
{
namespace
{

template <typename Scalar>
cvector widen(const Scalar* (*elements)(pmt::pmt_t, std::size_t&), const pmt::pmt_t& value)
{
    std::size_t size = 0;
    const Scalar* data = elements(value, size);
    return Eigen::Map<const Eigen::VectorX<Scalar>>(data, static_cast<Index>(size))
        .template cast<complex>();
}

/// A dictionary's entries, in order. Each step along a PMT list costs several dynamic casts, and a
/// block asks one message for many keys, so a thread remembers the last few that it has walked.
const std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>>& entries_of(const pmt::pmt_t& message)
{
    struct walked {
        pmt::pmt_t message;
        std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> entries;
    };
    thread_local std::array<walked, 6> recent;
    thread_local std::size_t oldest = 0;
    for (const walked& known : recent)
        if (known.message == message)
            return known.entries;
    pmt::pmt_t rest = message; // which may be an entry of the one that is replaced
    walked& fresh = recent[oldest++ % recent.size()];
    fresh.message = rest;
    fresh.entries.clear();
    // pmt::is_dict() does not vouch for a list's shape.
    for (; rest && pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (const pmt::pmt_t item = pmt::car(rest); pmt::is_pair(item))
            fresh.entries.emplace_back(pmt::car(item), pmt::cdr(item));
    return fresh.entries;
}

} // namespace

pmt::pmt_t find(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    for (const auto& [known, value] : entries_of(message))
        if (known == key)
            return value;
    return nullptr;
}

pmt::pmt_t dictionary(std::initializer_list<entry> entries)
{
    pmt::pmt_t out = pmt::make_dict();
    for (const auto& [key, value] : entries)
        out = pmt::acons(key, value, out);
    return out;
}

std::string describe(const pmt::pmt_t& value)
{
    constexpr std::size_t longest = 40;
    if (!value)
        return "missing";
    if (pmt::is_uniform_vector(value))
        return text("a vector of ", pmt::length(value), " numbers of another type");
    if (pmt::is_pair(value) || pmt::is_vector(value) || pmt::is_tuple(value))
        return "a collection of something else";
    return text("'", pmt::write_string(value).substr(0, longest), "'");
}

pmt::pmt_t with(const pmt::pmt_t& message, std::initializer_list<entry> entries)
{
    pmt::pmt_t out = message;
    for (const auto& [key, value] : entries) {
        const pmt::pmt_t old = find(message, key);
        if (old != value)
            out = old ? pmt::dict_add(out, key, value) : pmt::acons(key, value, out);
    }
    return out;
}

pmt::pmt_t without(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    if (!find(message, key))
        return message;
    const auto& entries = entries_of(message);
    const auto has_key = [&](const auto& each) { return each.first == key; };
    if (pmt::is_pair(pmt::car(message)) &&
        std::none_of(entries.begin() + 1, entries.end(), has_key))
        return pmt::cdr(message);
    pmt::pmt_t out = pmt::make_dict();
    for (auto each = entries.begin(); each != entries.end(); ++each) {
        const auto is_same = [&](const auto& other) { return other.first == each->first; };
        if (each->first != key && std::none_of(entries.begin(), each, is_same))
            out = pmt::acons(each->first, each->second, out);
    }
    return out;
}

pmt::pmt_t require(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    if (pmt::pmt_t value = find(message, key))
        return value;
    refuse("no '", key, "' in ", pmt::is_dict(message) ? "this dictionary" : describe(message),
           "; expected a dictionary with that key");
}

bool flag(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = find(message, key);
    return value && pmt::eq(value, pmt::PMT_T);
}

std::optional<std::int64_t> as_count(const pmt::pmt_t& value)
{
    constexpr std::int64_t largest = std::int64_t{1} << 62;
    if (value && pmt::is_integer(value) && pmt::to_long(value) >= 0 &&
        pmt::to_long(value) < largest)
        return pmt::to_long(value);
    if (value && pmt::is_uint64(value) && pmt::to_uint64(value) < largest)
        return static_cast<std::int64_t>(pmt::to_uint64(value));
    return std::nullopt;
}

std::int64_t read_count(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = require(message, key);
    if (const auto count = as_count(value))
        return *count;
    refuse(key, " is ", describe(value), "; expected a whole number, 0 or more");
}

pmt::pmt_t write_count(std::int64_t count)
{
    return pmt::from_uint64(static_cast<std::uint64_t>(count));
}

cvector read_numbers(const pmt::pmt_t& value, const pmt::pmt_t& key)
{
    if (pmt::is_c32vector(value))
        return widen(pmt::c32vector_elements, value);
    if (pmt::is_c64vector(value))
        return widen(pmt::c64vector_elements, value);
    if (pmt::is_f32vector(value))
        return widen(pmt::f32vector_elements, value);
    if (pmt::is_f64vector(value))
        return widen(pmt::f64vector_elements, value);
    if (pmt::is_s32vector(value))
        return widen(pmt::s32vector_elements, value);
    if (pmt::is_s64vector(value))
        return widen(pmt::s64vector_elements, value);

    const auto number = [&](const pmt::pmt_t& item) -> complex {
        if (!pmt::is_number(item))
            refuse(key, " holds ", describe(item), "; expected numbers");
        return pmt::is_complex(item) ? pmt::to_complex(item) : pmt::to_double(item);
    };
    if (!pmt::is_vector(value) && !pmt::is_tuple(value))
        return cvector::Constant(1, number(value));
    cvector out(pmt::length(value));
    for (Index i = 0; i < out.size(); ++i)
        out[i] =
            number(pmt::is_tuple(value) ? pmt::tuple_ref(value, i) : pmt::vector_ref(value, i));
    return out;
}

double read_number(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = require(message, key);
    if (!pmt::is_number(value) || pmt::is_complex(value))
        refuse(key, " is ", describe(value), "; expected a real number");
    return pmt::to_double(value);
}

pmt::pmt_t write_reals(const rvector& values)
{
    return pmt::init_f64vector(static_cast<std::size_t>(values.size()), values.data());
}

} // namespace gr::optipilot::formats
