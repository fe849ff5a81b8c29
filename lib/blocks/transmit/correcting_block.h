// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

namespace gr::optipilot
{

/// A block that undoes the antennas' gains. New gains come from the setter or the `calibration`
/// port, take effect between frames, and are announced on `applied`.
class correcting_block : virtual public block_base
{
protected:
    /// \param gains none for a perfect array
    correcting_block(Index antennas, const cvector& gains);

    /// For any thread.
    void offer_calibration(const cvector& gains);
    bool calibration_waits() const;
    /// Adopts the gains that wait, if any, from this frame on.
    void apply_calibration(formats::frame_number frame);

    /// What to multiply each antenna's signal by.
    const Eigen::VectorXcf& correction() const { return d_weights; }

private:
    void take(const cvector& gains);

    const Index d_width;
    Eigen::VectorXcf d_weights, d_next_weights;
    std::optional<cvector> d_next_gains;
};

} // namespace gr::optipilot
