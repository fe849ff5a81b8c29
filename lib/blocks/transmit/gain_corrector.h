// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/block_base.h"
#include "blocks/messages/calibration_formats.h"

namespace gr::optipilot
{

/// Keeps the weights that undo the antennas' gains. New gains come from a setter or the block's
/// `calibration` port, take effect between frames, and are announced on `applied`.
class gain_corrector
{
public:
    /// \param first   without gains for a perfect array
    /// \param deskews whether the block undoes the chains' delays too
    gain_corrector(block_base& block, Index antennas, const formats::calibration& first,
                   bool deskews);

    /// For any thread.
    void offer_calibration(formats::calibration next);
    bool calibration_waits() const;
    /// Adopts the calibration that waits, if any, from this frame on, and returns it.
    /// \param delay in lockstep: one that follows from frame k waits for frame k + delay, as a
    ///              design does, so that the run repeats
    std::optional<formats::calibration> apply_calibration(formats::frame_number frame,
                                                          Index delay = 0);

    /// What to multiply each antenna's signal by.
    const Eigen::VectorXcf& correction() const { return d_weights; }

private:
    void take(formats::calibration next, formats::frame_number after = formats::no_frame);

    block_base& d_block;
    mutable std::mutex d_mutex;
    const Index d_width;
    const bool d_deskews;
    Eigen::VectorXcf d_weights, d_next_weights;
    std::optional<formats::calibration> d_next;
    formats::frame_number d_after = formats::no_frame; // whose outcome led to d_next
};

} // namespace gr::optipilot
