// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>
#include <cmath>
#include <optional>

namespace gr::optipilot
{

/// Tells when free-running reports come too fast for each to be joined in full. They would queue
/// behind one another, and every estimate be late.
class report_pace
{
public:
    using clock = std::chrono::steady_clock;

    /// The rate is taken over a time that spans the bursts of a receiver's driver.
    void arrived(std::size_t reports, clock::time_point now)
    {
        const std::chrono::duration<double> gap = now - d_last_arrival.value_or(now);
        const double kept = std::exp(-gap / rate_memory);
        d_reports = kept * d_reports + static_cast<double>(reports);
        d_span = kept * d_span + (1.0 - kept) * rate_memory;
        d_last_arrival = now;
    }

    /// A full join has ended now, after this much processor time.
    void joined(std::chrono::duration<double> cost, clock::time_point now)
    {
        d_cost += smoothing * (cost - d_cost);
        d_last_join = now;
    }

    /// Whether full joins of all reports would crowd each other.
    bool is_tight() const { return d_cost * d_reports > tight_load * d_span; }
    /// And whether the last was too recent for another.
    bool is_pressed(clock::time_point now) const
    {
        return is_tight() && now - d_last_join < pause * d_cost;
    }

private:
    static constexpr double smoothing = 1.0 / 8.0;
    /// The share of the time from which joins crowd each other, and the pause between them from
    /// there on, in units of their cost.
    static constexpr double tight_load = 0.5, pause = 6.0;

    static constexpr std::chrono::duration<double> rate_memory{0.5};

    double d_reports = 0.0; // in the span
    std::chrono::duration<double> d_span{}, d_cost{};
    std::optional<clock::time_point> d_last_arrival;
    clock::time_point d_last_join;
};

} // namespace gr::optipilot
