// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_state.h"

namespace gr::optipilot
{
namespace
{

/// A channel is rich if its scatter stands above the noise by this share of the paths' power.
constexpr double rich_share = 0.4;
/// The share of the scatter that is taken to last, and so to move the remainder in each frame.
constexpr double lasting_share = 0.03;
/// A path is heard from this |ĝ|² over its variance, which noise alone keeps up only briefly.
constexpr double heard_significance = 1.6;

} // namespace

channel_state::channel_state(const antenna_array& array, const band* ofdm)
    : paths(array, ofdm), remainder{cvector::Zero(array.antennas())}
{
}

double channel_state::remainder_variance(double time) const
{
    const double drift = remainder.is_active() * lasting_share * levels.scatter() * std::abs(time);
    return remainder.variance + std::min(drift, known_energy() / antennas());
}

bool channel_state::is_heard() const
{
    for (Index l = 0; l < paths.size(); ++l)
        if (paths[l].significance > heard_significance)
            return true;
    return remainder.is_active() || levels.scatter() > levels.noise();
}

void channel_state::advance(double frames)
{
    paths.advance(frames);
    remainder.variance = remainder_variance(frames);
}

void channel_state::scale(double factor, bool with_noise)
{
    paths.scale(std::sqrt(factor));
    remainder.mean *= std::sqrt(factor);
    remainder.variance *= factor;
    levels.scale(with_noise ? factor : 1.0, factor);
}

void channel_state::revise_remainder()
{
    const bool is_rich = levels.scatter() + remainder.variance >
                         levels.noise() + rich_share * paths.power() / antennas();
    if (is_rich && !remainder.is_active()) {
        remainder.variance = levels.scatter();
        levels.scale(1.0, lasting_share);
        levels.raise(0.0, 0.0);
    } else if (!is_rich && remainder.mean.squaredNorm() < antennas() * remainder.variance) {
        levels.raise(0.0, remainder.variance);
        remainder = {cvector::Zero(remainder.mean.size())};
    }
}

} // namespace gr::optipilot
