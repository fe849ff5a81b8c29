// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lead_fit.h"

namespace gr::optipilot::air
{

/// What the leads show of the carrier: its mean frequency, and how far its phase wanders.
class oscillator_watch
{
public:
    void add(const lead_fit& found);

    /// Cycles a sample.
    double frequency() const { return d_frequency.mean(); }
    /// In rad² a symbol, if it matters over a frame of this length.
    std::optional<double> wander_over(Index frame_length) const;

private:
    frequency_average d_frequency;
    /// The variance of one lead's frequency, as noise alone would make it and as a factor on that.
    double d_noise_variance = 0.0, d_scatter = 1.0;
    double d_wander = 0.0, d_wander_variance = 0.0, d_wander_weight = 0.0; // from within the leads
};

} // namespace gr::optipilot::air
