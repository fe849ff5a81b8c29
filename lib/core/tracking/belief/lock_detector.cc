// SPDX-License-Identifier: GPL-3.0-or-later
#include "lock_detector.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// A drop is a fall by 2 dB, in nepers of energy, and by so many of the usual standard deviations.
constexpr double least_drop = 0.5, drop_sigmas = 4.0;
/// Reports without an alarm after which the lock holds again. The usual energy is their mean.
constexpr Index frames_to_lock = 8;
/// A report's share in the usual variance. It is slow, so that one fade does not excuse the next.
constexpr double variance_rate = 0.04;

} // namespace

double lock_detector::usual_energy() const { return d_frames > 0.0 ? std::exp(d_mean) : 0.0; }

bool lock_detector::is_drop(double energy) const
{
    return d_frames > 0.0 &&
           d_mean - std::log(energy) > std::max(least_drop, drop_sigmas * std::sqrt(d_variance));
}

void lock_detector::average(double energy)
{
    const double change = std::log(energy) - d_mean;
    d_frames = std::min(d_frames + 1.0, static_cast<double>(frames_to_lock));
    d_mean += change / d_frames;
    if (d_frames > 1.0)
        d_variance += variance_rate * (std::min(change * change, 4.0) - d_variance);
}

void lock_detector::acquire(double energy, bool heard)
{
    d_frames = 0.0;
    average(energy);
    d_state = heard ? tracker_state::tracking : tracker_state::lost;
    d_alarm.reset();
}

void lock_detector::observe(Index frame, double energy, bool alarming, bool heard)
{
    average(energy);
    if (alarming && !d_alarm)
        d_alarm = {frame, d_state == tracker_state::tracking && d_calm_frames >= frames_to_lock};
    if (alarming || !heard) {
        d_state = tracker_state::lost;
        d_calm_frames = 0;
    } else if (++d_calm_frames >= frames_to_lock) {
        d_state = tracker_state::tracking;
        d_alarm.reset();
    }
}

} // namespace gr::optipilot
