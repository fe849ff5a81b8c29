// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <mutex>
#include <vector>

namespace gr::optipilot
{

/// The median of the newest finite values, for one thread to add to and any other to read.
class recent_median
{
public:
    explicit recent_median(std::size_t length) : d_length(length) {}

    void add(double value)
    {
        if (!std::isfinite(value))
            return;
        const std::lock_guard lock(d_mutex);
        d_values.resize(std::min(d_values.size() + 1, d_length));
        d_values[d_added++ % d_length] = value;
    }

    /// NaN before the first value.
    double value() const
    {
        std::unique_lock lock(d_mutex);
        std::vector<double> values = d_values;
        lock.unlock();
        std::sort(values.begin(), values.end());
        return values.empty() ? NAN : values[values.size() / 2];
    }

private:
    const std::size_t d_length;
    mutable std::mutex d_mutex;
    std::vector<double> d_values;
    std::size_t d_added = 0;
};

} // namespace gr::optipilot
