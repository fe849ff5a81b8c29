// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/frame/pulse.h"

#include <vector>

namespace gr::optipilot::air
{

/// Subtracts steady tones from OFDM symbols, at any frequency. A lead shows only those within its
/// own narrower band. The data counts as noise here, so a tone must be above −15 dB of it, and the
/// fit takes a small part of one subcarrier along.
class tone_canceller
{
public:
    /// Fits each known tone to these samples, and subtracts it.
    /// \param forgets those that no longer stand out
    void cancel(Eigen::ArrayXcf& values, bool forgets);
    /// Among samples that cancel() has passed. Returns whether it has found a new one.
    bool search(const Eigen::ArrayXcf& values);

    bool has_tones() const { return !d_frequencies.empty(); }
    /// Whether a tone that a lead shows at this frequency is one of ours, or its alias.
    bool explains(double frequency) const;

private:
    std::vector<double> d_frequencies; // cycles a sample
};

} // namespace gr::optipilot::air
