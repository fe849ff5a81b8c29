// SPDX-License-Identifier: GPL-3.0-or-later
#include "scaling_block.h"

#include "core/numeric/checks.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::optipilot
{

scaling_block::scaling_block(Index antennas, double peak, double headroom_db)
    // Rounding must not carry a sample over the limit.
    : d_peak(check_between("peak", peak, 1e-12, 1e12) * (1.0 - 1e-6)),
      // One antenna never carries more than a symbol's whole energy.
      d_gain(d_peak *
             std::sqrt(std::max(
                 antennas *
                     std::pow(10.0, -check_between("headroom_db", headroom_db, 0.0, 60.0) / 10.0),
                 1.0))),
      d_lead_beams(air::broad_beams(antennas) * static_cast<float>(d_peak))
{
    declare_counters({"frames", "pilot_backoffs", "data_backoffs", "bad_frames"});
}

air::header scaling_block::header_for(const formats::frame_tag& frame) const
{
    check_range("frame_length", frame.frame_length, 1, air::longest_frame(d_lead_beams.rows()));
    check_range("pilot_length", frame.pilot_length, 0, air::pilot_length_limit);
    return {frame.frame, frame.frame_length, frame.pilot_length, 0, frame.idle};
}

float scaling_block::pilot_factor(double largest, air::header& fields)
{
    const double steps = std::ceil(20.0 * std::log10(excess(largest)) / air::backoff_step_db);
    fields.backoff = static_cast<Index>(std::min<double>(steps, air::backoff_limit));
    return factor(steps <= air::backoff_limit ? fields.backoff_factor() : INFINITY, fields,
                  "pilot_backoffs");
}

float scaling_block::data_factor(double largest, const air::header& fields)
{
    return factor(excess(largest), fields, "data_backoffs");
}

void scaling_block::scale(Eigen::Ref<Eigen::MatrixXcf> symbols, float factor)
{
    if (factor == 0.0f) // they may not be finite
        symbols.setZero();
    else
        symbols *= factor;
}

bool scaling_block::input_has_ended() const
{
    const gr::buffer_reader_sptr input = detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() == 0;
}

/// The factor, 1 or more, by which symbols this large must be weakened.
double scaling_block::excess(double largest) const
{
    const double over = largest * d_gain / d_peak;
    return over > 1.0 + 3e-7 ? over : 1.0;
}

float scaling_block::factor(double backoff, const air::header& fields, const char* counter)
{
    if (std::isinf(backoff))
        complain("bad_frames",
                 text("frame ", fields.frame,
                      " has samples that are huge or not finite; that part is silenced"));
    else if (backoff > 1.0)
        count(counter);
    return static_cast<float>(d_gain / backoff);
}

} // namespace gr::optipilot
