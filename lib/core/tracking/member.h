// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "belief/belief.h"

namespace gr::optipilot
{

/// One of a tracker's users: the belief, and the count of its reports.
struct member {
    /// The caller's frame numbers have started again after so many reports in a row that are older
    /// than the newest, or after two that are older by more frames than any memory reaches back.
    static constexpr Index longest_stale_run = 16, longest_lag = 128;

    std::unique_ptr<belief> known;
    rmatrix hints = {};                                  // cosines
    std::optional<double> reported_noise = std::nullopt; // the latest
    Index newest_frame = -1;                             // of its reports
    Index frames_then = 0;                               // that had been counted when it came
    bool is_sounded = false;
    Index wait = 0; // frames until it may ask again for its first sounding
    Index offset = 0,
          stale_run = 0;   // from the caller's frames to the belief's; old reports in a row
    Index last_frame = -1; // of the last report, with what it held and what it gave
    cvector last_observations = {};
    estimate last_estimate = {};

    void follow_numbering(Index frame)
    {
        stale_run = frame < newest_frame ? stale_run + 1 : 0;
        if (stale_run >= (newest_frame - frame > longest_lag ? 2 : longest_stale_run)) {
            offset = std::min(offset + newest_frame + stale_run - frame, Index{1} << 60);
            newest_frame = frame;
            stale_run = 0;
        }
    }

    bool is_repeat(Index frame, const cvector& observations) const
    {
        return frame == last_frame && observations.size() == last_observations.size() &&
               observations == last_observations;
    }

    bool has_joined() const { return newest_frame >= 0; }
    bool can_predict() const { return known->can_predict(); }
    bool is_acquired() const { return known->state() != tracker_state::acquiring; }

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(known, hints, reported_noise, newest_frame, frames_then, is_sounded, wait, offset,
            stale_run, last_frame, last_observations, last_estimate);
    }
};

} // namespace gr::optipilot
