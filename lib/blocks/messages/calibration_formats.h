// SPDX-License-Identifier: GPL-3.0-or-later
// The messages that only the calibration blocks write.
#pragma once

#include "formats.h"

namespace gr::optipilot::formats
{

namespace name
{
inline const pmt::pmt_t applied = pmt::intern("applied");
inline const pmt::pmt_t dead = pmt::intern("dead");
inline const pmt::pmt_t misfit = pmt::intern("misfit");
inline const pmt::pmt_t skew = pmt::intern("skew");
inline const pmt::pmt_t warning = pmt::intern("warning");
} // namespace name

inline constexpr double skew_limit = 32.0; ///< samples, either way

/// Each chain's complex gain, and its delay in samples if those are known.
struct calibration {
    cvector gains;
    rvector skew = {};

    bool is_close_to(const calibration& other) const
    {
        return gains.isApprox(other.gains) && skew.size() == other.skew.size() &&
               skew.isApprox(other.skew);
    }
};

pmt::pmt_t write_frame(frame_number frame);

/// A `calibration` or `applied` message. The gains may come alone too.
pmt::pmt_t write_calibration(const calibration& known, frame_number frame);
calibration read_calibration(const pmt::pmt_t& message);
void check_skew(const rvector& skew, Index antennas);

pmt::pmt_t write_warning(double misfit, frame_number frame, const std::vector<Index>& dead);

} // namespace gr::optipilot::formats
