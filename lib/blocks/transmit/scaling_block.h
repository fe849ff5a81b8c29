// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/frame/air_frame.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

namespace gr::optipilot
{

/// A block that makes air frames, and scales their parts so that no symbol exceeds a peak.
class scaling_block : virtual public block_base
{
protected:
    /// Silent symbols that push the last frame through filters.
    static constexpr Index flush_length = 64;

    scaling_block(Index antennas, double peak, double headroom_db);

    /// Throws if the air interface, or the memory, has no room for such a frame.
    air::header header_for(const formats::frame_tag& frame) const;

    /// What to multiply a part by, given its largest modulus; 0 if it must be silenced. The header
    /// gets the pilots' backoff. The data's own reference symbols tell the user its scale.
    float pilot_factor(double largest, air::header& fields);
    float data_factor(double largest, const air::header& fields);
    static void scale(Eigen::Ref<Eigen::MatrixXcf> symbols, float factor);

    /// Whether no input is left, and none will come.
    bool input_has_ended() const;

    const double d_peak, d_gain;
    const Eigen::MatrixXcf d_lead_beams;
    air::header_codec d_codec;

private:
    double excess(double largest) const;
    float factor(double backoff, const air::header& fields, const char* counter);
};

} // namespace gr::optipilot
