// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "innovation.h"

namespace gr::optipilot
{

/// Over a band, follows the delay that the user's timing adds to all paths in a report (6).
class timing_filter
{
public:
    /// In samples, of the newest report.
    double delay() const { return d_delay; }
    /// The observations in the paths' own timing.
    cvector undo(const band& ofdm, const cvector& observations) const;
    /// \param left of observations that undo() has given
    void observe(const measurement& data, const innovation& left);

private:
    double d_delay = 0.0;
    double d_jitter = 0.0; // the variance of its change from report to report
};

} // namespace gr::optipilot
