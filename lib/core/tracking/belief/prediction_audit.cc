// SPDX-License-Identifier: GPL-3.0-or-later
#include "prediction_audit.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// A check's share in the mean. The error must follow a channel that changes within ten frames.
constexpr double check_rate = 0.5;
/// A prediction's error grows no faster than this power of its age.
constexpr double steepest_growth = 2.0;

} // namespace

void prediction_audit::add(Index frame, cvector channel)
{
    const auto is_past = [&](const entry& each) { return each.frame <= frame; };
    d_waiting.erase(std::remove_if(d_waiting.begin(), d_waiting.end(), is_past), d_waiting.end());
    if (d_waiting.size() < static_cast<std::size_t>(horizons.back()))
        d_waiting.push_back({frame + horizon(), turns[d_turn % turns.size()], std::move(channel)});
    ++d_turn;
}

void prediction_audit::check(Index frame, const cvector& estimate)
{
    for (const entry& each : d_waiting) {
        if (each.frame != frame)
            continue;
        const double caught =
            std::norm(each.channel.dot(estimate)) / (each.channel.squaredNorm() + 1e-300);
        const double distance = std::max(estimate.squaredNorm() - caught, 1e-300);
        std::optional<double>& mean = d_distances[each.horizon];
        mean = mean ? *mean + check_rate * (distance - *mean) : distance;
    }
}

std::optional<double> prediction_audit::distance(double ahead) const
{
    // A power law through the middle horizon and its neighbour on that side, or on the other.
    const std::size_t other = ahead > horizons[1] && d_distances[2] ? 2 : 0;
    if (!d_distances[1] || !d_distances[other])
        return std::nullopt;
    const double growth = std::log(*d_distances[other] / *d_distances[1]) /
                          std::log(static_cast<double>(horizons[other]) / horizons[1]);
    return *d_distances[1] *
           std::pow(ahead / horizons[1], std::clamp(growth, 0.0, steepest_growth));
}

} // namespace gr::optipilot
