// SPDX-License-Identifier: GPL-3.0-or-later
#include "sounding_requests.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

// Half a lockstep frame's default timeout, so that an asker without feedback costs no design.
constexpr std::chrono::milliseconds longest_wait(500);
// More than the longest lockstep delay, by which an asker can be ahead of the tracker.
constexpr std::size_t most_deferred = 1024;

} // namespace

void sounding_requests::enlist(const void* asker)
{
    const std::lock_guard lock(d_asker_mutex);
    d_judged[asker] = formats::no_frame;
    d_enlisted.insert(asker);
}

int sounding_requests::askers() const
{
    const std::lock_guard lock(d_asker_mutex);
    return static_cast<int>(d_enlisted.size());
}

void sounding_requests::judged(const void* asker, formats::frame_number frame)
{
    const std::lock_guard lock(d_asker_mutex);
    if (const auto found = d_judged.find(asker); found != d_judged.end())
        found->second = frame;
    d_progress.notify_one();
}

void sounding_requests::withdraw(const void* asker)
{
    const std::lock_guard lock(d_asker_mutex);
    d_judged.erase(asker);
    d_progress.notify_one();
}

bool sounding_requests::defer(const pmt::pmt_t& request)
{
    if (!formats::is_lockstep(request) || d_deferred.size() >= most_deferred)
        return false;
    d_deferred.insert(formats::read_frame(request));
    return true;
}

bool sounding_requests::await_askers(formats::frame_number frame)
{
    const auto is_there = [frame](const auto& asker) { return asker.second >= frame; };
    const auto all_there = [&] { return std::all_of(d_judged.begin(), d_judged.end(), is_there); };
    std::unique_lock lock(d_asker_mutex);
    if (d_progress.wait_for(lock, longest_wait, all_there))
        return true;
    for (auto asker = d_judged.begin(); asker != d_judged.end();)
        asker = is_there(*asker) ? std::next(asker) : d_judged.erase(asker);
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
