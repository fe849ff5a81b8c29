// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages/formats.h"

#include <gnuradio/optipilot/channel_tracker.h>

#include <chrono>
#include <deque>

namespace gr::optipilot
{

/// Tells for how long a user has not been heard. It counts from when the newest reported frame was
/// sent, so that reports which arrive long after do not pass for fresh ones.
class feedback_watch
{
public:
    using clock = std::chrono::steady_clock;

    explicit feedback_watch(Index users) : d_users(users) {}

    void sent(formats::frame_number frame)
    {
        if (frame < d_newest) // the numbering has started again
            for (heard& user : d_users)
                user.frame = frame - 1;
        if (d_newest == formats::no_frame)
            d_users.assign(d_users.size(), {frame - 1, clock::now()});
        d_newest = frame;
        d_sent.push_back(clock::now());
        if (d_sent.size() > remembered)
            d_sent.pop_front();
    }

    void reported(Index user, formats::frame_number frame)
    {
        const auto back = static_cast<std::size_t>(d_newest - frame);
        if (frame > d_users[user].frame && !d_sent.empty())
            d_users[user] = {frame, d_sent[d_sent.size() - 1 - std::min(back, d_sent.size() - 1)]};
    }

    feedback_silence silence(Index user) const
    {
        const heard& last = d_users[user];
        if (d_newest <= last.frame)
            return {};
        return {d_newest - last.frame,
                std::chrono::duration<double>(d_sent.back() - last.time).count()};
    }

    /// \param usual frames that a trip round the loop takes
    bool has_ceased(Index user, Index usual) const
    {
        const feedback_silence now = silence(user);
        return now.frames > 2 * usual + (now.seconds > patience_s ? few_frames : many_frames);
    }

private:
    /// Feedback has ceased after many frames, or after a few that took long.
    static constexpr Index many_frames = 128, few_frames = 8;
    static constexpr double patience_s = 1.0;
    static constexpr std::size_t remembered = 1024;

    struct heard {
        formats::frame_number frame = formats::no_frame;
        clock::time_point time = {};
    };

    std::vector<heard> d_users;
    formats::frame_number d_newest = formats::no_frame;
    std::deque<clock::time_point> d_sent;
};

} // namespace gr::optipilot
