// SPDX-License-Identifier: GPL-3.0-or-later
// The messages that only the calibration blocks write.
#pragma once

#include "formats.h"

namespace gr::optipilot::formats
{

namespace name
{
inline const pmt::pmt_t applied = pmt::intern("applied");
inline const pmt::pmt_t measure = pmt::intern("measure");
inline const pmt::pmt_t misfit = pmt::intern("misfit");
inline const pmt::pmt_t warning = pmt::intern("warning");
} // namespace name

inline pmt::pmt_t write_frame(frame_number frame)
{
    return pmt::dict_add(pmt::make_dict(), name::frame,
                         pmt::from_uint64(static_cast<std::uint64_t>(frame)));
}

/// A `calibration` or `applied` message.
inline pmt::pmt_t write_calibration(const cvector& gains, frame_number frame)
{
    return pmt::dict_add(write_frame(frame), name::calibration,
                         pmt::init_c64vector(static_cast<std::size_t>(gains.size()), gains.data()));
}

inline pmt::pmt_t write_warning(double misfit, frame_number frame)
{
    return pmt::dict_add(write_frame(frame), name::misfit, pmt::from_double(misfit));
}

} // namespace gr::optipilot::formats
