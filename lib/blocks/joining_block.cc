// SPDX-License-Identifier: GPL-3.0-or-later
#include "joining_block.h"

#include "core/checks.h"

#include <algorithm>
#include <ctime>
#include <thread>

namespace gr::optipilot
{
namespace
{

constexpr std::size_t history_length = 1024;
constexpr int most_early = 16; // frames by which a report may outrun its record

std::chrono::duration<double> thread_time()
{
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

} // namespace

joining_block::joining_block(const pmt::pmt_t& record_port, const pmt::pmt_t& report_port,
                             Index max_backlog, double cpu_share)
    : block_base({"frames", "joined", "lost", "skipped", "late", "repeated", "reordered"}),
      d_record_port(record_port), d_report_port(report_port),
      d_max_backlog(check_range("max_backlog", max_backlog, 1, history_length)),
      d_core_share(check_between("cpu_share", cpu_share, 0.001, 1.0) *
                   std::max(std::thread::hardware_concurrency(), 1u))
{
    add_input(record_port, [this](const pmt::pmt_t& record) { add_record(record); });
    add_input(report_port, [this](const pmt::pmt_t& report) { take_reports(report); });
}

std::deque<joining_block::frame_entry>::iterator joining_block::first_from(frame_number frame)
{
    return std::partition_point(d_history.begin(), d_history.end(),
                                [&](const frame_entry& entry) { return entry.frame < frame; });
}

void joining_block::write_off(frame_entry& entry)
{
    if (!entry.answered && !entry.written_off) {
        entry.written_off = true;
        count("lost");
    }
}

void joining_block::add_record(const pmt::pmt_t& record)
{
    const frame_number frame = formats::read_frame(record);
    if (!d_history.empty() && frame <= d_history.back().frame) {
        if (frame == d_history.back().frame)
            refuse("frame ", frame, " was announced twice");
        // The numbering has started again.
        stop();
        d_history.clear();
        d_newest_report = formats::no_frame;
    }
    count("frames");
    d_history.push_back({frame, record});
    if (d_history.size() > history_length) {
        write_off(d_history.front());
        d_history.pop_front();
    }
    if (!d_early.empty()) {
        for (const pmt::pmt_t& report : std::exchange(d_early, {})) {
            if (formats::read_frame(report) > frame + most_early)
                count(
                    "late"); // it answers a run that has ended, and must not meet this one's frame
            else
                attempt("bad_messages", d_report_port, [&] { add_report(report, false); });
        }
        announce_outcome();
    }
}

void joining_block::take_reports(const pmt::pmt_t& first)
{
    const bool rested = rest();
    const auto began = thread_time();
    std::vector<pmt::pmt_t> reports{first};
    while (pmt::pmt_t report = delete_head_nowait(d_report_port))
        reports.push_back(std::move(report));
    // A record is posted before its report, but the scheduler serves ports in no useful order.
    drain(d_record_port);
    const bool behind = rested || reports.size() > d_max_backlog;
    for (const pmt::pmt_t& report : reports)
        attempt("bad_messages", d_report_port,
                [&] { add_report(report, behind && &report != &reports.back()); });
    announce_outcome();
    if (!d_lockstep)
        d_rest_until += (thread_time() - began) / d_core_share;
}

/// Sleeps off the work done beyond the block's share, and returns whether there was any.
bool joining_block::rest()
{
    constexpr seconds burst(0.05), longest(0.02);
    const seconds now = clock::now().time_since_epoch();
    d_rest_until = std::clamp(d_rest_until, now - burst, now + longest);
    if (d_core_share >= 1.0 || d_rest_until <= now)
        return false;
    std::this_thread::sleep_for(d_rest_until - now);
    return true;
}

void joining_block::announce_outcome()
{
    if (const auto frame = std::exchange(d_outcome, std::nullopt))
        on_outcome(*frame);
}

void joining_block::add_report(const pmt::pmt_t& report, bool behind)
{
    const frame_number frame = formats::read_frame(report);
    const auto entry = first_from(frame);
    if (entry == d_history.end()) {
        d_early.push_back(report);
        if (d_early.size() > most_early) {
            const frame_number oldest = formats::read_frame(d_early.front());
            d_early.pop_front();
            refuse("frame ", oldest, " never appeared on the '", d_record_port, "' port");
        }
        return;
    }
    if (entry->frame != frame || entry->answered) {
        count(entry->frame != frame ? "late" : "repeated");
        return;
    }

    const bool newest = frame > d_newest_report;
    if (newest) {
        for (auto passed = first_from(d_newest_report + 1); passed <= entry; ++passed) {
            attempt("bad_messages", d_record_port, [&] { on_passed(passed->record); });
            if (passed != entry)
                write_off(*passed);
        }
        d_newest_report = frame;
    }

    // Lockstep bounds the backlog by itself, and must not depend on the machine's speed.
    d_lockstep = formats::is_lockstep(entry->record) || formats::is_lockstep(report);
    const bool skip = behind && !d_lockstep && !is_precious(entry->record);
    if (!formats::is_loss(report) &&
        (skip || attempt("bad_messages", d_report_port, [&] { join(entry->record, report); }))) {
        count(skip ? "skipped" : "joined");
        if (entry->written_off)
            count("lost", -1);
        if (frame < d_newest_report)
            count("reordered");
        *entry = {frame, nullptr, false, true};
    } else {
        write_off(*entry);
    }
    if (newest && !skip)
        d_outcome = frame;
    if (d_lockstep)
        announce_outcome();
}

bool joining_block::expects_more(int dones) const
{
    const auto open = [](const frame_entry& entry) { return !entry.answered; };
    return dones < 2 && std::any_of(d_history.begin(), d_history.end(), open);
}

bool joining_block::stop()
{
    for (frame_entry& entry : d_history)
        write_off(entry);
    return true;
}

} // namespace gr::optipilot
