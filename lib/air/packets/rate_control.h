// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/feedback/receipt.h"

namespace gr::optipilot::air
{

/// Link adaptation for one user: the scheme of the highest expected goodput, at the SNR that its
/// receipts report. An outer loop learns how much of that SNR the decoder gains from.
class rate_control
{
public:
    void take(const receipt& heard);
    /// For the next packet, which has these fields.
    std::size_t choose(packet_header fields);

private:
    double success_of(std::size_t scheme, double snr_db) const;

    double d_capacity = 0.0; // the mean of log₂(1 + SNR) over the last frames
    double d_receipts = 0.0; // that it holds
    int d_unanswered = 0;    // packets before the first receipt
    double d_offset_db = 0.0;
};

} // namespace gr::optipilot::air
