// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/joining_block.h"
#include "blocks/messages/calibration_formats.h"

namespace gr::optipilot
{

/// A block that listens to `sent` and `feedback` for full soundings, and can ask for one. It reads
/// them raw, since a tracker's estimates are already bent to plane waves.
class sounding_block : public joining_block
{
protected:
    explicit sounding_block(Index antennas);

    /// \param channel of norm 1, and of any phase
    virtual void on_sounding(const cvector& channel, frame_number frame) = 0;
    /// A corrector has new weights. No sounding from before them will follow.
    virtual void on_applied(const cvector& weights) = 0;

    void ask_for_sounding(frame_number frame);

    const Index d_antennas;

private:
    void join(const pmt::pmt_t& sent, const pmt::pmt_t& feedback) final;
    bool expects_more(int dones) const final;

    frame_number d_applied_from = formats::no_frame;
};

} // namespace gr::optipilot
