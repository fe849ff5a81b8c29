// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::optipilot::air
{

/// A running mean of some eight frames' measurements, weighted by precision, which starts again
/// when one disagrees with it.
class frequency_average
{
public:
    explicit frequency_average(double first_guess = 0.0) : d_mean(first_guess) {}

    void add(double measured, double deviation)
    {
        const double change = measured - d_mean;
        const double variance = std::clamp(deviation * deviation, 1e-20, 1.0);
        const bool agrees = change * change < 16.0 * (variance + 1.0 / d_weight);
        d_weight = (agrees ? 0.875 * d_weight : 0.0) + 1.0 / variance;
        d_mean += change / (variance * d_weight);
    }

    double mean() const { return d_mean; }
    double variance() const { return 1.0 / d_weight; }

private:
    double d_mean, d_weight = 1e-30;
};

} // namespace gr::optipilot::air
