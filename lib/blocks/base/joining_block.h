// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_base.h"
#include "blocks/messages/formats.h"
#include "report_pace.h"

#include <deque>
#include <map>

namespace gr::optipilot
{

/// A block that joins two message streams by frame number: a record of every frame (what was
/// sent, or the truth) and a report on it that may be late, lost, repeated or out of order.
///
/// Once the flowgraph has ended, `frames` = `joined` + `lost` + `skipped`. With several users,
/// each owes a report on every frame, and the sum is `frames` times their number.
class joining_block : public block_base
{
protected:
    using frame_number = formats::frame_number;

    /// \param max_backlog if absent, a backlog is too long only while time is short
    /// \param cpu_share of all cores, beyond which free-running reports are skipped
    /// \param users     whose reports it takes. By default, the first user heard and no other.
    /// \param report_service in batches, for a block that nothing free-running waits for
    joining_block(const pmt::pmt_t& record_port, const pmt::pmt_t& report_port,
                  std::optional<Index> max_backlog, double cpu_share = 1.0,
                  std::optional<Index> users = std::nullopt,
                  service report_service = service::own_thread);

    /// Records that are kept for a report that has yet to come, unless a block asks for more.
    static constexpr std::size_t usual_history = 1024;
    void keep_history(std::size_t records) { d_history_length = records; }

    /// Called with each record as it arrives. Returns what join() is to get in its place.
    virtual pmt::pmt_t on_record(const pmt::pmt_t& record) { return record; }
    /// Throws if either is malformed. The frame then stays open for a better report.
    virtual void join(const pmt::pmt_t& record, const pmt::pmt_t& report) = 0;
    /// join() for a free-running report, if there is a cheap way. Otherwise it does nothing, and
    /// returns false.
    virtual bool skim(const pmt::pmt_t& /*record*/, const pmt::pmt_t& /*report*/) { return false; }
    /// Called once for every frame, in order, when a report on it or on a later frame arrives.
    virtual void on_passed(const pmt::pmt_t& /*record*/) {}
    /// Called for each report that says that its frame was missed.
    virtual void on_loss(Index /*user*/) {}
    /// Called when the newest frame so far is settled: joined, or known to be lost. Of
    /// free-running reports that wait together, only the last one has an outcome.
    /// In lockstep, a frame's reports wait for each other, and are joined in the users' order.
    virtual void on_outcome(frame_number /*frame*/) {}

    /// Whether this frame's report is never to be skipped.
    virtual bool is_unskippable(const pmt::pmt_t& /*record*/) const { return false; }

    /// Whether this user has had a later frame joined already.
    bool is_overtaken(frame_number frame, Index user = 0) const
    {
        return frame < d_reporters[user].joined;
    }
    /// In join(): the reports that have been taken in and wait behind this one.
    std::size_t backlog() const { return d_backlog; }
    /// No frame waits for this user until it reports again.
    void stop_awaiting(Index user);

    bool expects_more(int dones) override;
    bool stop() override;

private:
    using seconds = std::chrono::duration<double>;

    struct frame_entry {
        frame_number frame;
        pmt::pmt_t record;
        std::uint64_t written_off = 0, answered = 0; // a bit for each user
        std::map<Index, pmt::pmt_t> held = {};       // by user, until all have reported
    };

    struct reporter {
        frame_number joined = formats::no_frame; // the newest that came with observations
        frame_number heard = formats::no_frame, taken = formats::no_frame; // the newest
        bool awaited = true;
    };

    /// Where a report stands among those of its user that wait together.
    enum class standing { newest, superseded, behind, far_behind };

    Index slot_of(const pmt::pmt_t& report);
    bool all_reported(frame_number frame) const;
    void release_held();
    void stop_waiting();
    void take_report(std::deque<frame_entry>::iterator entry, const pmt::pmt_t& report, Index user,
                     standing place);
    /// Returns the counter that it belongs to, or null if it was refused.
    const char* use_report(const frame_entry& entry, const pmt::pmt_t& report, standing place);
    std::vector<standing> standings(const std::vector<pmt::pmt_t>& reports, bool rested);
    void add_record(const pmt::pmt_t& record);
    void trim_history();
    void take_reports(const pmt::pmt_t& first);
    bool rest();
    void add_report(const pmt::pmt_t& report, standing place);
    void announce_outcome();
    void write_off(frame_entry& entry, std::uint64_t users = ~std::uint64_t{0});
    void write_off_all();
    std::deque<frame_entry>::iterator first_from(frame_number frame);

    const pmt::pmt_t d_record_port, d_report_port;
    const std::size_t d_max_backlog;
    const bool d_goes_by_load;
    const double d_core_share;
    const bool d_takes_any_user;
    std::optional<Index> d_only_user;
    std::vector<reporter> d_reporters;
    const std::uint64_t d_everyone;
    std::size_t d_history_length = usual_history, d_backlog = 0;
    seconds d_rest_until{};
    report_pace d_pace;
    bool d_lockstep = false;               // of the latest report
    std::deque<frame_entry> d_history;     // in rising order of frames
    std::deque<pmt::pmt_t> d_early;        // reports that came before their record
    std::optional<frame_number> d_outcome; // not yet announced
    frame_number d_newest_report = formats::no_frame, d_settled = formats::no_frame;
};

} // namespace gr::optipilot
