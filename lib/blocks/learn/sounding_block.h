// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/joining_block.h"
#include "blocks/messages/calibration_formats.h"
#include "sounding_requests.h"

namespace gr::optipilot
{

/// A block that listens to `sent` and `feedback` for full soundings, and can ask for one. It reads
/// them raw, since a tracker's estimates are already bent to plane waves.
class sounding_block : public joining_block
{
protected:
    explicit sounding_block(Index antennas);

    struct heard_sounding {
        const cmatrix& pilots;
        const cvector& observations;
        cvector channel; ///< of norm 1, and of any phase
    };

    virtual void on_sounding(const heard_sounding& heard, frame_number frame) = 0;
    /// A corrector undoes this calibration now. No sounding from before it will follow.
    virtual void on_applied(const formats::calibration& applied) = 0;
    /// Whether to ask for a sounding, now that another frame is settled.
    virtual bool wants_sounding() = 0;
    /// What a request for a sounding says beside its frame.
    virtual pmt::pmt_t annotated(const pmt::pmt_t& request) const { return request; }
    /// Called once for every frame, in order.
    virtual void on_frame() {}

    const Index d_antennas;

private:
    void join(const pmt::pmt_t& sent, const pmt::pmt_t& feedback) final;
    void on_passed(const pmt::pmt_t& sent) final;
    void on_outcome(frame_number frame) final;
    bool expects_more(int dones) final;
    bool start() final;
    bool stop() final;

    std::vector<std::shared_ptr<sounding_requests>> d_trackers; // on `sound`, while running
    bool d_in_lockstep = false;
    frame_number d_applied_from = formats::no_frame;
};

} // namespace gr::optipilot
