// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages/access_formats.h"

#include <gnuradio/optipilot/core/tracker.h>

namespace gr::optipilot
{

/// What the reports and hints say of where the users can hear a preamble. A report proves that its
/// frame was found, so the first one after a silence tells the beam that reached the user.
class initial_access
{
public:
    explicit initial_access(Index users) : d_users(users) {}

    void hint(const formats::directions& paths, Index user) { d_users[user].hinted = paths; }

    // `age` counts the frames from a report to the design that follows it, at most.

    /// Returns the direction of the sweep that has found the user, if this report ends a search.
    std::optional<formats::directions> reported(const pmt::pmt_t& sent, const pmt::pmt_t& feedback,
                                                Index age);
    void missed(Index user);

    /// For a design.
    std::vector<formats::user_access> describe(const tracker& known) const;

private:
    struct user_state {
        std::optional<formats::frame_number> heard;      // the newest frame
        formats::frame_number until = formats::no_frame; // after which it is sought
        double share = 0.0;                              // of the last few frames that it has found
        Index reports = 0;                               // since it was found
        double noise_variance = 0.0;
        formats::directions found, hinted;
    };

    std::vector<user_state> d_users;
};

} // namespace gr::optipilot
