// SPDX-License-Identifier: GPL-3.0-or-later
#include "joining_block.h"

#include "core/model/user_checks.h"

#include <algorithm>
#include <bitset>
#include <ctime>
#include <thread>

namespace gr::optipilot
{
namespace
{

constexpr int most_early = 16;   // frames by which a report may outrun its record
constexpr int most_skimmed = 64; // of a user's reports that wait together: more would take too long
constexpr Index short_backlog = 4; // reports that may wait, while time is short
constexpr int most_lag = 8; // frames, beyond which a free-running design waits for a user no more

constexpr const char *joined = "joined", *skipped = "skipped";

std::chrono::duration<double> thread_time()
{
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

} // namespace

joining_block::joining_block(const pmt::pmt_t& record_port, const pmt::pmt_t& report_port,
                             std::optional<Index> max_backlog, double cpu_share,
                             std::optional<Index> users, service report_service)
    : block_base({"frames", "joined", "lost", "skipped", "late", "repeated", "reordered"}),
      d_record_port(record_port), d_report_port(report_port),
      d_max_backlog(
          check_range("max_backlog", max_backlog.value_or(short_backlog), 1, usual_history)),
      d_goes_by_load(!max_backlog), d_core_share(check_between("cpu_share", cpu_share, 0.001, 1.0) *
                                                 std::max(std::thread::hardware_concurrency(), 1u)),
      d_takes_any_user(!users), d_reporters(check_range("users", users.value_or(1), 1, user_limit)),
      d_everyone(~std::uint64_t{0} >> (64 - d_reporters.size()))
{
    add_input(
        record_port, [this](const pmt::pmt_t& record) { add_record(record); }, service::in_batches);
    add_input(
        report_port, [this](const pmt::pmt_t& report) { take_reports(report); }, report_service);
}

std::deque<joining_block::frame_entry>::iterator joining_block::first_from(frame_number frame)
{
    return std::partition_point(d_history.begin(), d_history.end(),
                                [&](const frame_entry& entry) { return entry.frame < frame; });
}

void joining_block::write_off(frame_entry& entry, std::uint64_t users)
{
    if (const std::uint64_t open = users & d_everyone & ~entry.answered & ~entry.written_off) {
        entry.written_off |= open;
        count("lost", static_cast<std::int64_t>(std::bitset<64>(open).count()));
    }
}

void joining_block::add_record(const pmt::pmt_t& record)
{
    const frame_number frame = formats::read_frame(record);
    if (!d_history.empty() && frame <= d_history.back().frame) {
        if (frame == d_history.back().frame)
            refuse("frame ", frame, " was announced twice");
        // The numbering has started again.
        write_off_all();
        d_history.clear();
        d_newest_report = d_settled = formats::no_frame;
        d_reporters.assign(d_reporters.size(), {});
    }
    count("frames");
    // Nothing waits for a free-running record until its report comes, unless that came first.
    set_batching(!formats::is_lockstep(record) && d_early.empty());
    d_history.push_back({frame, on_record(record)});
    trim_history();
    if (!d_early.empty()) {
        for (const pmt::pmt_t& report : std::exchange(d_early, {})) {
            // It answers a run that has ended, and must not meet this one's frame.
            if (formats::read_frame(report) > frame + most_early)
                count("late");
            else
                attempt("bad_messages", d_report_port,
                        [&] { add_report(report, standing::newest); });
        }
        announce_outcome();
    }
    if (d_reporters.size() > 1 && formats::is_overdue(record))
        stop_waiting();
}

/// While reports wait, the history counts back from the newest that was joined, not from the newest
/// record. A block that is merely behind then loses no frame.
void joining_block::trim_history()
{
    while (d_history.size() > d_history_length &&
           (d_history[d_history_length].frame <= d_newest_report ||
            (d_backlog == 0 && !has_messages(d_report_port)))) {
        write_off(d_history.front());
        d_history.pop_front();
    }
}

void joining_block::take_reports(const pmt::pmt_t& first)
{
    const bool rested = rest();
    const auto began = thread_time();
    std::vector<pmt::pmt_t> reports{first};
    while (pmt::pmt_t report = next_message(d_report_port))
        reports.push_back(std::move(report));
    d_backlog = reports.size();
    // A record is posted before its report, but the scheduler serves ports in no useful order.
    drain(d_record_port);
    d_pace.arrived(reports.size(), clock::now());
    const std::vector<standing> places = standings(reports, rested);
    for (std::size_t k = 0; k < reports.size(); ++k) {
        --d_backlog;
        attempt("bad_messages", d_report_port, [&] { add_report(reports[k], places[k]); });
        reports[k] = nullptr;
    }
    announce_outcome();
    if (!d_lockstep)
        d_rest_until += (thread_time() - began) / d_core_share;
}

std::vector<joining_block::standing>
joining_block::standings(const std::vector<pmt::pmt_t>& reports, bool rested)
{
    std::vector<standing> places(reports.size(), standing::newest);
    const bool too_many = rested || (reports.size() > d_max_backlog * d_reporters.size() &&
                                     (!d_goes_by_load || d_pace.is_tight()));
    std::vector<int> newer(d_reporters.size());
    for (std::size_t k = reports.size(); reports.size() > 1 && k-- > 0;) {
        try {
            if (const int later = newer[slot_of(reports[k])]++; later > 0)
                places[k] = !too_many              ? standing::superseded
                            : later > most_skimmed ? standing::far_behind
                                                   : standing::behind;
        } catch (const std::invalid_argument&) { // add_report() says why
        }
    }
    return places;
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

Index joining_block::slot_of(const pmt::pmt_t& report)
{
    const Index user = formats::read_user(report);
    if (!d_takes_any_user)
        return check_user(user, static_cast<Index>(d_reporters.size()));
    if (user != d_only_user.value_or(user))
        refuse("it is from user ", user, ", and this block follows user ", *d_only_user,
               "; give each user a block of its own");
    return 0;
}

void joining_block::add_report(const pmt::pmt_t& report, standing place)
{
    const frame_number frame = formats::read_frame(report);
    const Index user = slot_of(report);
    if (!d_only_user)
        d_only_user = formats::read_user(report);
    const auto entry = first_from(frame);
    if (entry == d_history.end()) {
        set_batching(false);
        d_early.push_back(report);
        if (d_early.size() > most_early * d_reporters.size()) {
            const pmt::pmt_t oldest = d_early.front();
            d_early.pop_front();
            // While a radio pauses, a user gives up on frames that have yet to be sent.
            if (d_history.empty() || !formats::is_loss(oldest))
                refuse("frame ", formats::read_frame(oldest), " never appeared on the '",
                       d_record_port, "' port");
            count("late");
        }
        return;
    }
    if (frame < d_history.front().frame && d_history.size() >= d_history_length)
        return complain("late", text("the report on frame ", frame,
                                     " came after its record had left the history of ",
                                     d_history_length, " frames"));
    if (entry->frame != frame || (entry->answered >> user & 1) || entry->held.count(user)) {
        count(entry->frame != frame ? "late" : "repeated");
        return;
    }
    d_reporters[user].heard = std::max(d_reporters[user].heard, frame);
    d_reporters[user].awaited = true;
    // Lockstep bounds the backlog by itself, and must not depend on the machine's speed.
    d_lockstep = formats::is_lockstep(entry->record) || formats::is_lockstep(report);
    if (d_lockstep && d_reporters.size() > 1 && frame > d_settled) {
        entry->held[user] = report;
        return release_held();
    }
    take_report(entry, report, user, place);
    if (d_lockstep)
        announce_outcome();
}

bool joining_block::all_reported(frame_number frame) const
{
    return std::all_of(d_reporters.begin(), d_reporters.end(), [&](const reporter& user) {
        return user.heard >= frame || !user.awaited ||
               (!d_lockstep && user.heard < frame - most_lag);
    });
}

void joining_block::release_held()
{
    for (auto entry = first_from(d_settled + 1);
         entry != d_history.end() && all_reported(entry->frame); ++entry) {
        if (entry->held.empty())
            continue;
        for (const auto& [user, report] : std::exchange(entry->held, {}))
            take_report(entry, report, user, standing::newest);
        announce_outcome();
    }
}

/// The transmitter has given up on an outcome. If some users have reported, the rest are why.
void joining_block::stop_waiting()
{
    if (d_settled >= d_history.back().frame)
        return;
    const auto is_held = [](const frame_entry& entry) { return !entry.held.empty(); };
    const auto entry = std::find_if(first_from(d_settled + 1), d_history.end() - 1, is_held);
    if (entry == d_history.end() - 1)
        return;
    for (reporter& user : d_reporters)
        user.awaited &= user.heard >= entry->frame;
    release_held();
}

void joining_block::stop_awaiting(Index user)
{
    d_reporters[user].awaited = false;
    release_held();
}

const char* joining_block::use_report(const frame_entry& entry, const pmt::pmt_t& report,
                                      standing place)
{
    const bool is_skippable = !d_lockstep && !is_unskippable(entry.record);
    const char* use = nullptr;
    attempt("bad_messages", d_report_port, [&] {
        const bool is_short_of_time = place == standing::newest ? d_pace.is_pressed(clock::now())
                                                                : place != standing::far_behind;
        if (is_skippable && is_short_of_time && skim(entry.record, report)) {
            use = joined;
        } else if (is_skippable && place >= standing::behind) {
            use = skipped;
        } else {
            const auto began = thread_time();
            join(entry.record, report);
            d_pace.joined(thread_time() - began, clock::now());
            use = joined;
        }
    });
    return use;
}

void joining_block::take_report(std::deque<frame_entry>::iterator entry, const pmt::pmt_t& report,
                                Index user, standing place)
{
    const frame_number frame = entry->frame, before = d_newest_report;
    const std::uint64_t bit = std::uint64_t{1} << user;
    if (frame > before) {
        for (auto passed = first_from(before + 1); passed <= entry; ++passed)
            attempt("bad_messages", d_record_port, [&] { on_passed(passed->record); });
        d_newest_report = frame;
    }
    frame_number& taken = d_reporters[user].taken;
    for (auto passed = first_from(taken + 1); passed < entry; ++passed)
        write_off(*passed, bit);
    taken = std::max(taken, frame);

    const bool is_loss = formats::is_loss(report);
    if (is_loss)
        on_loss(user);
    const char* use = is_loss ? nullptr : use_report(*entry, report, place);
    const bool skip = use == skipped || (!use && !d_lockstep && place >= standing::behind);
    if (use) {
        count(use);
        // After a pause on the air, frames that the user had given up on arrive after all.
        if (!skip && !d_lockstep && frame <= d_settled && !is_overtaken(frame, user))
            d_outcome = d_settled;
        d_reporters[user].joined = std::max(d_reporters[user].joined, frame);
        if (entry->written_off & bit)
            count("lost", -1);
        if (frame < taken)
            count("reordered");
        entry->answered |= bit;
        if (entry->answered == d_everyone)
            entry->record = nullptr;
    } else {
        write_off(*entry, bit);
    }
    // A frame that some user has yet to report is settled once a later one is heard of.
    const frame_number settled = frame == d_newest_report && all_reported(frame) ? frame
                                 : frame > before                                ? before
                                                                                 : d_settled;
    if (settled > d_settled) {
        d_settled = settled;
        if (!skip)
            d_outcome = settled;
    }
}

bool joining_block::expects_more(int dones)
{
    const auto open = [&](const frame_entry& entry) { return entry.answered != d_everyone; };
    // With one reporter there can be no other sender that we do not know of.
    if (d_reporters.size() <= 1 && has_dried_up(d_report_port))
        return false;
    return dones <= static_cast<int>(d_reporters.size()) &&
           std::any_of(d_history.begin(), d_history.end(), open);
}

void joining_block::write_off_all()
{
    for (frame_entry& entry : d_history)
        write_off(entry);
}

bool joining_block::stop()
{
    write_off_all();
    return block_base::stop();
}

} // namespace gr::optipilot
