// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/block_base.h"
#include "queue_limit.h"

namespace gr::optipilot
{

/// A block that keeps few samples waiting at its output, since each of them ages the estimates.
class pacing_block : virtual public block_base
{
protected:
    /// \param width of the output, in samples over all ports
    pacing_block(Index width, Index buffer_length);

    /// How many of the `room` items to write now. It may sleep a little, and returns 0 if the queue
    /// is still full.
    Index await_room(Index room);
    /// For start(): the readers' rates are settled only once all blocks have started.
    void forget_readers() { d_knows_readers = false; }
    /// Called when a wait has ended.
    virtual void on_room() = 0;

private:
    Index output_waiting() const;
    void serve_readers();
    bool sleep_until_room();

    queue_limit d_queue;
    bool d_knows_readers = false;
    int d_stalls = 0;
};

} // namespace gr::optipilot
