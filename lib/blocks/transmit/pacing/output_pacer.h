// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/block_base.h"
#include "queue_limit.h"

namespace gr::optipilot
{

/// Keeps few samples waiting at a block's output, since each of them ages the estimates.
class output_pacer
{
public:
    /// \param width of the output, in samples over all ports
    output_pacer(block_base& block, Index width, Index buffer_length);

    /// How many of the `room` items to write now. It may sleep a little, and then takes the designs
    /// that have come meanwhile. Returns 0 if the queue is still full.
    Index await_room(Index room);
    /// For start(): the readers' rates are settled only once all blocks have started.
    void forget_readers() { d_knows_readers = false; }

private:
    Index output_waiting() const;
    void serve_readers();
    bool sleep_until_room();

    block_base& d_block;
    queue_limit d_queue;
    bool d_knows_readers = false;
    int d_stalls = 0;
};

} // namespace gr::optipilot
