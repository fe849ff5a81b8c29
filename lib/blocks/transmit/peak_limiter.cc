// SPDX-License-Identifier: GPL-3.0-or-later
#include "peak_limiter.h"

#include "air/frame/lead_beams.h"
#include "air/frame/pulse.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{

namespace
{

double pulse_overshoot()
{
    static const double overshoot = air::overshoot_of(air::pulse());
    return overshoot;
}

} // namespace

/// On one carrier an antenna never carries more than a symbol's whole energy, so few antennas need
/// less headroom. OFDM's samples are Gaussian on any number of them.
double peak_limiter::gain_for(Index antennas, double peak, double headroom_db, bool is_ofdm)
{
    const double energy =
        antennas * std::pow(10.0, -check_between("headroom_db", headroom_db, 0.0, 60.0) / 10.0);
    const double least = is_ofdm ? std::min(energy * square(pulse_overshoot()), 1.0) : 1.0;
    return peak * std::sqrt(std::max(energy, least));
}

peak_limiter::peak_limiter(block_base& block, Index antennas, double peak, double headroom_db,
                           bool is_ofdm)
    : d_block(block),
      // Rounding must not carry a sample over the limit.
      d_peak(check_between("peak", peak, 1e-12, 1e12) * (1.0 - 1e-6)),
      d_gain(gain_for(antennas, d_peak, headroom_db, is_ofdm)),
      d_lead_beams(air::broad_beams(antennas) * static_cast<float>(d_peak))
{
    d_block.declare_counters({"frames", "pilot_backoffs", "data_backoffs", "bad_frames"});
}

air::header peak_limiter::header_for(const formats::frame_tag& frame) const
{
    check_range("frame_length", frame.frame_length, 1, air::longest_frame(d_lead_beams.rows()));
    check_range("pilot_length", frame.pilot_length, 0, air::pilot_length_limit);
    return {frame.frame, frame.frame_length, frame.pilot_length, 0, frame.idle};
}

float peak_limiter::pilot_factor(double largest, air::header& fields)
{
    const double steps = std::ceil(20.0 * std::log10(excess(largest)) / air::backoff_step_db);
    fields.backoff = static_cast<Index>(std::min<double>(steps, air::backoff_limit));
    return factor(steps <= air::backoff_limit ? fields.backoff_factor() : INFINITY, fields,
                  "pilot_backoffs");
}

float peak_limiter::ofdm_factor(double largest, air::header& fields)
{
    return pilot_factor(largest / pulse_overshoot(), fields);
}

float peak_limiter::data_factor(double largest, const air::header& fields)
{
    return factor(excess(largest), fields, "data_backoffs");
}

void peak_limiter::scale(Eigen::Ref<Eigen::MatrixXcf> symbols, float factor)
{
    if (factor == 0.0f) // they may not be finite
        symbols.setZero();
    else
        symbols *= factor;
}

/// The factor, 1 or more, by which symbols this large must be weakened.
double peak_limiter::excess(double largest) const
{
    const double over = largest * d_gain / d_peak;
    return over > 1.0 + 3e-7 ? over : 1.0;
}

float peak_limiter::factor(double backoff, const air::header& fields, const char* counter)
{
    if (std::isinf(backoff))
        d_block.complain("bad_frames",
                         text("frame ", fields.frame,
                              " has samples that are huge or not finite; that part is silenced"));
    else if (backoff > 1.0)
        d_block.count(counter);
    return static_cast<float>(d_gain / backoff);
}

} // namespace gr::optipilot
