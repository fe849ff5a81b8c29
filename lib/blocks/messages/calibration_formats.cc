// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration_formats.h"

#include "values.h"

namespace gr::optipilot::formats
{

pmt::pmt_t write_frame(frame_number frame)
{
    return dictionary({{name::frame, write_count(frame)}});
}

pmt::pmt_t write_calibration(const calibration& known, frame_number frame)
{
    const auto size = static_cast<std::size_t>(known.gains.size());
    const pmt::pmt_t out = with(
        write_frame(frame), {{name::calibration, pmt::init_c64vector(size, known.gains.data())}});
    return known.skew.size() > 0 ? with(out, {{name::skew, write_reals(known.skew)}}) : out;
}

calibration read_calibration(const pmt::pmt_t& message)
{
    calibration out{read_numbers(
        pmt::is_pair(message) ? require(message, name::calibration) : message, name::calibration)};
    if (const pmt::pmt_t skew = find(message, name::skew))
        out.skew = read_numbers(skew, name::skew).real();
    check_skew(out.skew, out.gains.size());
    return out;
}

void check_skew(const rvector& skew, Index antennas)
{
    if (skew.size() > 0 && skew.size() != antennas)
        refuse("skew has ", skew.size(), " entries; expected one for each of ", antennas,
               " antennas");
    for (const double delay : skew)
        check_between("a skew, in samples,", delay, -skew_limit, skew_limit);
}

pmt::pmt_t write_warning(double misfit, frame_number frame, const std::vector<Index>& dead)
{
    const pmt::pmt_t out = with(write_frame(frame), {{name::misfit, pmt::from_double(misfit)}});
    const std::vector<std::int32_t> antennas(dead.begin(), dead.end());
    return dead.empty() ? out
                        : with(out, {{name::dead, pmt::init_s32vector(antennas.size(), antennas)}});
}

} // namespace gr::optipilot::formats
