// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/frame/air_frame.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

namespace gr::optipilot
{

/// Scales the parts of an air frame so that no symbol exceeds a peak.
class peak_limiter
{
public:
    /// Silent symbols that push the last frame through filters.
    static constexpr Index flush_length = 64;

    peak_limiter(block_base& block, Index antennas, double peak, double headroom_db,
                 bool is_ofdm = false);

    /// The gain() of such a limiter.
    static double gain_for(Index antennas, double peak, double headroom_db, bool is_ofdm);

    /// Throws if the air interface, or the memory, has no room for such a frame.
    air::header header_for(const formats::frame_tag& frame) const;

    /// What to multiply a part by, given its largest modulus; 0 if it must be silenced. The header
    /// gets the pilots' backoff. The data's own reference symbols tell the user its scale.
    float pilot_factor(double largest, air::header& fields);
    /// OFDM has no pulse that overshoots, so its samples may use the room that is left for one.
    float ofdm_factor(double largest, air::header& fields);
    float data_factor(double largest, const air::header& fields);
    static void scale(Eigen::Ref<Eigen::MatrixXcf> symbols, float factor);

    Index antennas() const { return d_lead_beams.rows(); }
    double peak() const { return d_peak; }
    /// What pilots and data are multiplied by, without backoff.
    double gain() const { return d_gain; }
    const Eigen::MatrixXcf& lead_beams() const { return d_lead_beams; }

private:
    double excess(double largest) const;
    float factor(double backoff, const air::header& fields, const char* counter);

    block_base& d_block;
    const double d_peak, d_gain;
    const Eigen::MatrixXcf d_lead_beams;
};

} // namespace gr::optipilot
