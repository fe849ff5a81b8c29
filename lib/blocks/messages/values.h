// SPDX-License-Identifier: GPL-3.0-or-later
// Dictionaries and numbers as PMTs: what the formats are written and read with.
#pragma once

#include "core/numeric/checks.h"
#include "formats.h"

namespace gr::optipilot::formats
{

using entry = std::pair<const pmt::pmt_t&, pmt::pmt_t>;

/// For keys that all differ, which spares dict_add()'s search.
pmt::pmt_t dictionary(std::initializer_list<entry> entries);
pmt::pmt_t with(const pmt::pmt_t& message, std::initializer_list<entry> entries);
pmt::pmt_t without(const pmt::pmt_t& message, const pmt::pmt_t& key);
pmt::pmt_t require(const pmt::pmt_t& message, const pmt::pmt_t& key);
bool flag(const pmt::pmt_t& message, const pmt::pmt_t& key);
/// For an error message.
std::string describe(const pmt::pmt_t& value);

std::optional<std::int64_t> as_count(const pmt::pmt_t& value);
std::int64_t read_count(const pmt::pmt_t& message, const pmt::pmt_t& key);
pmt::pmt_t write_count(std::int64_t count);

/// Numbers in any form that pmt.to_pmt() gives them.
cvector read_numbers(const pmt::pmt_t& value, const pmt::pmt_t& key);
pmt::pmt_t write_reals(const rvector& values);

template <typename Matrix>
pmt::pmt_t write_samples(const Matrix& values)
{
    const Eigen::MatrixXcf samples = values.template cast<std::complex<float>>();
    return pmt::init_c32vector(static_cast<std::size_t>(samples.size()), samples.data());
}

} // namespace gr::optipilot::formats
