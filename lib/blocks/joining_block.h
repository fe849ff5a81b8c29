// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_base.h"
#include "formats.h"

#include <deque>

namespace gr::optipilot
{

/// A block that joins two message streams by frame number: a record of every frame (what was
/// sent, or the truth) and a report on it that may be late, lost, repeated or out of order.
///
/// Once the flowgraph has ended, `frames` = `joined` + `lost` + `skipped`.
class joining_block : public block_base
{
protected:
    using frame_number = formats::frame_number;

    /// \param cpu_share of all cores, beyond which free-running reports are skipped
    joining_block(const pmt::pmt_t& record_port, const pmt::pmt_t& report_port, Index max_backlog,
                  double cpu_share = 1.0);

    /// Throws if either is malformed. The frame then stays open for a better report.
    virtual void join(const pmt::pmt_t& record, const pmt::pmt_t& report) = 0;
    /// Called once for every frame, in order, when a report on it or on a later frame arrives.
    virtual void on_passed(const pmt::pmt_t& /*record*/) {}
    /// Called when the newest frame so far is settled: joined, or known to be lost. Of
    /// free-running reports that wait together, only the last one has an outcome.
    virtual void on_outcome(frame_number /*frame*/) {}

    /// Whether this frame's report is never to be skipped.
    virtual bool is_precious(const pmt::pmt_t& /*record*/) const { return false; }

    /// Whether a later frame has been reported already.
    bool is_overtaken(frame_number frame) const { return frame < d_newest_report; }

    bool expects_more(int dones) const override;
    bool stop() override;

private:
    using seconds = std::chrono::duration<double>;

    struct frame_entry {
        frame_number frame;
        pmt::pmt_t record;
        bool written_off = false; // counted as lost
        bool answered = false;
    };

    void add_record(const pmt::pmt_t& record);
    void take_reports(const pmt::pmt_t& first);
    bool rest();
    void add_report(const pmt::pmt_t& report, bool behind);
    void announce_outcome();
    void write_off(frame_entry& entry);
    std::deque<frame_entry>::iterator first_from(frame_number frame);

    const pmt::pmt_t d_record_port, d_report_port;
    const std::size_t d_max_backlog;
    const double d_core_share;
    seconds d_rest_until{};
    bool d_lockstep = false;               // of the latest report
    std::deque<frame_entry> d_history;     // in rising order of frames
    std::deque<pmt::pmt_t> d_early;        // reports that came before their record
    std::optional<frame_number> d_outcome; // not yet announced
    frame_number d_newest_report = formats::no_frame;
};

} // namespace gr::optipilot
