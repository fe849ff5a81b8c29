// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::optipilot::air
{

/// A running mean of some four frames' noise, which starts again when one is far from it.
class noise_average
{
public:
    /// Returns whether it has risen that far.
    bool add(double measured)
    {
        constexpr double rate = 0.25, step = 2.0;
        if (!std::isfinite(measured))
            return false;
        const bool has_risen = measured > step * d_mean;
        d_mean += (has_risen || d_mean > step * measured ? 1.0 : rate) * (measured - d_mean);
        return has_risen;
    }

    double mean() const { return d_mean; }

private:
    double d_mean = 0.0;
};

} // namespace gr::optipilot::air
