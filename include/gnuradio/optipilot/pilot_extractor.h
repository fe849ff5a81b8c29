// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// The user's side: reports each frame's received pilots on its `feedback` port, and passes the
/// data to its optional output. All it knows comes from the `frame` tags.
class pilot_extractor : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<pilot_extractor>;

    static sptr make();
};

} // namespace gr::optipilot
