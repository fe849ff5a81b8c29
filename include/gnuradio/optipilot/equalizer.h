// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// The user's side of the precoder: measures each frame's gain and phase on its reference
/// symbols, and passes on the corrected payload alone.
class equalizer : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<equalizer>;

    /// \param references as in the precoder
    /// \param user       whose references to use; the other users' are orthogonal to them
    static sptr make(Index references = 16, Index user = 0);
};

} // namespace gr::optipilot
