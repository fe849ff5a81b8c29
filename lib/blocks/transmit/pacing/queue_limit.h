// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <algorithm>

namespace gr::optipilot
{

/// How many samples a writer lets wait in its output buffer. Each one makes the estimates older, so
/// a writer that has to wait for its reader, such as a radio, keeps few. One that cannot keep up
/// writes ever longer pieces, since each piece costs it and its neighbours a wake-up.
class queue_limit
{
public:
    queue_limit(Index least, Index most) : d_least(least), d_most(most), d_limit(least) {}

    /// For a reader that takes nothing until so many samples wait.
    void serve(Index samples)
    {
        d_least = std::max(d_least, samples + samples / 2);
        d_most = std::max(d_most, d_least);
        d_limit = std::max(d_limit, d_least);
    }

    /// The reader has long taken nothing, and may be waiting for more than it said.
    void open_wide() { d_limit = 2 * d_most; }

    /// Whether there is room for a piece of a useful length, with so many samples waiting.
    bool has_room(Index waiting) const { return d_limit - waiting >= d_limit / 4; }

    /// The length of the next piece. Half of the limit is the reader's meanwhile.
    Index piece(Index waiting, bool had_to_wait)
    {
        const Index length = std::min(d_limit - waiting, d_limit / 2);
        d_limit = std::clamp(had_to_wait ? d_limit - d_limit / 4 : d_limit + d_limit / 32 + 1,
                             d_least, d_most);
        return length;
    }

private:
    Index d_least, d_most, d_limit;
};

} // namespace gr::optipilot
