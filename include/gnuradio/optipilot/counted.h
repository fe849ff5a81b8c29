// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace gr::optipilot
{

/// Every block counts what it handled and what it skipped.
class counted
{
public:
    virtual ~counted() = default;

    /// The totals by name. Any thread may ask at any time.
    virtual std::map<std::string, std::int64_t> counters() const = 0;
};

} // namespace gr::optipilot
