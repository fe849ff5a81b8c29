// SPDX-License-Identifier: GPL-3.0-or-later
// What the tracker and the transmitter tell each other so that the preamble reaches the users.
#pragma once

#include "formats.h"

namespace gr::optipilot::formats
{

/// An entry of a design's `access`, which has one for each user.
struct user_access {
    frame_number heard_until = 0; ///< without a newer design, the user is sought after this frame
    double noise_variance = 0.0;  ///< as it last reported; 0 if it has not
    directions likely = {};       ///< where it is sought first
    bool was_found = false;       ///< lately, by a sweep in the first of those
};
pmt::pmt_t with_access(const pmt::pmt_t& design, const std::vector<user_access>& users);
/// Empty if the design has none.
std::vector<user_access> read_access(const pmt::pmt_t& design, Index users);

/// The one direction in which a frame's preamble sought users, if it did.
pmt::pmt_t with_sweep(const pmt::pmt_t& sent, const directions& swept);
std::optional<directions> read_sweep(const pmt::pmt_t& sent);

} // namespace gr::optipilot::formats
