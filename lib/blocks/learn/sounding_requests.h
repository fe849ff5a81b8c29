// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages/formats.h"

#include <condition_variable>
#include <map>
#include <mutex>
#include <set>

namespace gr::optipilot
{

/// The tracker's end of the `sound` port, which keeps a lockstep run the same from run to run.
///
/// A calibrator or a monitor hears each frame's feedback in a thread of its own, so its request
/// would reach a design that depends on the scheduler. In lockstep the tracker therefore waits
/// until each has judged the frame, and a request applies to the design that follows its frame.
class sounding_requests
{
public:
    /// The block that has them, as a requester finds it behind its own `sound` port.
    struct holder {
        virtual sounding_requests& requests() = 0;

    protected:
        ~holder() = default;
    };

    /// For the threads of the blocks that ask. Each posts its request, if any, before `judged`.
    void add_requester(const void* requester);
    void judged(const void* requester, formats::frame_number frame);
    void remove_requester(const void* requester);

    // For the tracker's thread.
    /// Keeps a request from a lockstep frame for `take_due`. False for any other, which is due now.
    bool defer(const pmt::pmt_t& request);
    /// Returns false if a requester never got to this frame. It is then waited for no more.
    bool await_requesters(formats::frame_number frame);
    /// Whether a request from this frame or an earlier one was kept.
    bool take_due(formats::frame_number frame);
    /// All that have ever been added.
    int requesters() const;

private:
    mutable std::mutex d_requester_mutex;
    std::condition_variable d_progress;
    std::map<const void*, formats::frame_number> d_judged; // each requester's newest frame
    std::set<const void*> d_added;
    std::set<formats::frame_number> d_deferred;
};

} // namespace gr::optipilot
