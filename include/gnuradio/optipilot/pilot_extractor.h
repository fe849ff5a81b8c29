// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// The user's side: reports each frame's received pilots on its `feedback` port, and passes the
/// data to its optional output. All it knows comes from the `frame` tags.
class pilot_extractor : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<pilot_extractor>;

    /// \param user the number that its feedback carries
    static sptr make(Index user = 0);
};

} // namespace gr::optipilot
