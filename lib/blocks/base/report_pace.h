// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

namespace gr::optipilot
{

/// Tells when free-running reports come too fast for each to be joined in full. They would queue
/// behind one another, and every estimate be late.
class report_pace
{
public:
    using clock = std::chrono::steady_clock;

    void arrived(std::size_t reports, clock::time_point now)
    {
        const auto count = static_cast<double>(reports);
        if (d_last_arrival)
            d_interval +=
                std::min(count * smoothing, 1.0) * ((now - *d_last_arrival) / count - d_interval);
        d_last_arrival = now;
    }

    /// A full join has ended now, after this much processor time.
    void joined(std::chrono::duration<double> cost, clock::time_point now)
    {
        d_cost += smoothing * (cost - d_cost);
        d_last_join = now;
    }

    bool is_pressed(clock::time_point now) const
    {
        return d_cost > tight_load * d_interval && now - d_last_join < pause * d_cost;
    }

private:
    static constexpr double smoothing = 1.0 / 8.0;
    /// The share of the time from which joins crowd each other, and the pause between them from
    /// there on, in units of their cost.
    static constexpr double tight_load = 0.5, pause = 6.0;

    std::chrono::duration<double> d_interval{}, d_cost{};
    std::optional<clock::time_point> d_last_arrival;
    clock::time_point d_last_join;
};

} // namespace gr::optipilot
