// SPDX-License-Identifier: GPL-3.0-or-later
#include "sounding_requests.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

// Half a lockstep frame's default timeout, so that a requester without feedback costs no design.
constexpr std::chrono::milliseconds longest_wait(500);
// More than the longest lockstep delay, by which a requester can be ahead of the tracker.
constexpr std::size_t most_deferred = 1024;

} // namespace

void sounding_requests::add_requester(const void* requester)
{
    const std::lock_guard lock(d_requester_mutex);
    d_judged[requester] = formats::no_frame;
    d_added.insert(requester);
}

int sounding_requests::requesters() const
{
    const std::lock_guard lock(d_requester_mutex);
    return static_cast<int>(d_added.size());
}

void sounding_requests::judged(const void* requester, formats::frame_number frame)
{
    const std::lock_guard lock(d_requester_mutex);
    if (const auto found = d_judged.find(requester); found != d_judged.end())
        found->second = frame;
    d_progress.notify_one();
}

void sounding_requests::remove_requester(const void* requester)
{
    const std::lock_guard lock(d_requester_mutex);
    d_judged.erase(requester);
    d_progress.notify_one();
}

bool sounding_requests::defer(const pmt::pmt_t& request)
{
    if (!formats::is_lockstep(request) || d_deferred.size() >= most_deferred)
        return false;
    d_deferred.insert(formats::read_frame(request));
    return true;
}

bool sounding_requests::await_requesters(formats::frame_number frame)
{
    const auto is_there = [frame](const auto& requester) { return requester.second >= frame; };
    const auto all_there = [&] { return std::all_of(d_judged.begin(), d_judged.end(), is_there); };
    std::unique_lock lock(d_requester_mutex);
    if (d_progress.wait_for(lock, longest_wait, all_there))
        return true;
    for (auto requester = d_judged.begin(); requester != d_judged.end();)
        requester = is_there(*requester) ? std::next(requester) : d_judged.erase(requester);
    return false;
}

bool sounding_requests::take_due(formats::frame_number frame)
{
    const auto later = d_deferred.upper_bound(frame);
    const bool any = later != d_deferred.begin();
    d_deferred.erase(d_deferred.begin(), later);
    return any;
}

} // namespace gr::optipilot
