// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages/forecast_formats.h"
#include "blocks/messages/journal.h"

#include <gnuradio/optipilot/channel_tracker.h>

#include <set>

namespace gr::optipilot
{

/// One strategy in a tracker block: its tracker, the journal of every call that bears on its
/// estimates, and what its designs tell the precoder. Not thread-safe.
class strategy_tracker
{
public:
    using frame_number = formats::frame_number;

    strategy_tracker(const antenna_array& array, const std::string& name,
                     const tracker_settings& settings);

    const tracker& view() const { return d_tracker; }
    const pmt::pmt_t& name() const { return d_name; }

    void configure(const tracker_settings& settings);
    void hint(const formats::directions& paths, Index user);
    void anchor(double azimuth, double elevation, Index user);
    void request_sounding();
    void leave(Index user);
    /// Forgets the users and the antennas' gains. The precoder keeps the channels that it has.
    void restart();
    /// Counts a frame: its own with so many pilots, or else another's.
    void pass(std::optional<Index> symbols, Index ahead);

    /// \param lag frames from the report's to the newest that has passed
    std::optional<estimate> learn(const pmt::pmt_t& sent, const pmt::pmt_t& feedback, Index lag,
                                  bool skims);
    /// The message for what learn() has just returned.
    pmt::pmt_t write(const estimate& result, const pmt::pmt_t& sent, const pmt::pmt_t& feedback,
                     Index lag) const;
    /// Ends the business of that report.
    /// \param is_newest of its user's, so that data is to be precoded on it
    void keep(const estimate& result, Index user, bool is_newest);

    /// \param after the frame whose outcome it follows
    /// \param now   the newest frame that has passed
    /// \param measures makes it a sounding for a calibrator, which stands until the next design
    pmt::pmt_t design(frame_number after, frame_number now, bool lockstep, bool measures);

    std::vector<function_fault> take_faults();

    /// Its band, if that has guards.
    const band* air_band() const;

private:
    void collect_faults();
    /// Has data precoded on this, unless it is zero.
    void serve(const estimate& known, Index user);
    std::vector<formats::user_forecast> forecasts(frame_number now) const;

    const Index d_antennas, d_users;
    const bool d_has_own_name;
    pmt::pmt_t d_name;
    tracker d_tracker;
    formats::journal d_journal;
    formats::user_channels d_known; // the newest estimates
    cmatrix d_pilots;               // the newest design's
    bool d_only_skimmed = false;    // since then
    std::set<Index> d_hinted;       // users with a hint since then
    std::vector<function_fault> d_faults;
    Index d_stand_ins = 0;
};

} // namespace gr::optipilot
