// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "belief.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot
{

/// Asks for a sounding when the channel has changed so much that one would help (13).
class lock_monitor
{
public:
    const std::optional<lock_alarm>& alarm() const { return d_alarm; }

    struct outcome {
        Index frame;
        double snr;    ///< of the estimate, over the least that a sounding shows
        bool is_heard; ///< whether the state has anything above the noise
        bool sounded;  ///< the report's pilots lit all directions
        bool changed;  ///< much of the channel is new, or is still unexplained
    };

    void observe(const outcome& seen)
    {
        // The 1 keeps a channel that no sounding would show from ever raising an alarm.
        const double level = std::log1p(seen.snr), change = level - d_level;
        const bool stepped = square(change) > square(least_step) + square(deviations) * d_variance;
        const bool shows = seen.snr > 1.0;
        if (seen.sounded && shows)
            d_alarm.reset();
        else if (d_alarm ? stepped && change > 0.0 : stepped || (seen.changed && shows))
            d_alarm = lock_alarm{seen.frame, d_was_heard};
        else if (d_alarm && seen.is_heard && seen.frame > d_alarm->frame + patience)
            d_alarm.reset();
        d_level += (stepped ? 1.0 : rate) * change;
        d_variance +=
            rate * (std::min(square(change), square(least_step) + d_variance) - d_variance);
        d_is_heard = seen.is_heard;
        d_was_heard |= seen.is_heard && !d_alarm;
    }

    tracker_state state() const
    {
        return d_is_heard && !d_alarm ? tracker_state::tracking
               : d_was_heard          ? tracker_state::lost
                                      : tracker_state::acquiring;
    }

private:
    /// A step is so many nepers beyond so many standard deviations of the usual fading, both of
    /// which are followed at this rate a report.
    static constexpr double least_step = 0.6, deviations = 3.5, rate = 0.1;
    /// Frames after which a channel that is heard counts as tracked again, without a sounding.
    static constexpr Index patience = 256;

    std::optional<lock_alarm> d_alarm;
    double d_level = 0.0, d_variance = 0.0;
    bool d_is_heard = false, d_was_heard = false;
};

} // namespace gr::optipilot
