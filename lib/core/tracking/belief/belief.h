// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/design/error_map.h"
#include "core/model/forecast.h"
#include "core/model/report.h"
#include "core/tracking/archive.h"

#include <gnuradio/optipilot/core/tracker.h>

namespace gr::optipilot
{

/// A loss of lock that a sounding would cure.
struct lock_alarm {
    Index frame;
    bool fresh; ///< it ended a spell of good tracking
};

/// What is known of one user's channel. It learns from reports alone, never from what was planned,
/// so that a recording repeats it. It gets checked arguments only. Time counts in frames from the
/// newest report.
class belief
{
public:
    virtual ~belief() = default;

    virtual void configure(const tracker_settings& settings) = 0;
    /// Returns the estimate of the report's own frame, in the report's phase.
    virtual estimate absorb(const report& seen) = 0;
    /// The same at less cost, for a report that only confirms the prediction. For any other, this
    /// changes nothing and returns nothing.
    virtual std::optional<estimate> skim(const report& /*seen*/) { return std::nullopt; }
    /// Directions worth a look.
    virtual void hint(const rmatrix& cosines) = 0;

    /// Whether it has a report or a hint to go by. predict(), outlook() and errors() need one.
    virtual bool can_predict() const = 0;
    virtual estimate predict(double ahead) const = 0;
    virtual forecast outlook(double horizon) const = 0;
    /// Where predict() errs.
    virtual error_map errors(double ahead) const = 0;

    virtual tracker_state state() const = 0;
    virtual std::optional<lock_alarm> alarm() const = 0;
    /// A row for each path that it follows.
    virtual rmatrix cosines() const = 0;

    virtual void exchange(archive& all) = 0;
};

/// Paths and a remainder, each with as much memory as the channel allows. The array must outlive
/// it.
std::unique_ptr<belief> make_kalman_belief(const antenna_array& array,
                                           const tracker_settings& settings);

/// The paper's, and that of least squares: only the newest frame's estimate.
std::unique_ptr<belief> make_snapshot_belief(const antenna_array& array,
                                             const tracker_settings& settings);

} // namespace gr::optipilot
