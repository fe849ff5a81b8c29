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

    /// Returns the direction of the sweep that has found the user, if this report ends a silence.
    std::optional<formats::directions> reported(const pmt::pmt_t& sent, const pmt::pmt_t& feedback);

    /// For a design.
    /// \param age frames from a report to the design that follows it, at most
    std::vector<formats::user_access> describe(const tracker& known, Index age) const;

private:
    struct user_state {
        std::optional<formats::frame_number> heard; // the newest frame
        double noise_variance = 0.0;
        formats::directions found, hinted;
    };

    std::vector<user_state> d_users;
};

} // namespace gr::optipilot
