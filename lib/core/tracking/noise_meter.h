// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::optipilot
{

/// A running mean of noise powers that starts again when the level steps.
class noise_meter
{
public:
    double variance() const { return d_mean; }
    /// Whether it rests on enough samples to do with fewer new ones.
    bool is_settled() const { return d_count >= 16.0; }

    /// A value that may include signal: it can only lower the estimate.
    void bound(double variance)
    {
        if (d_count == 0.0 || d_mean == 0.0 || variance < 0.5 * d_mean)
            restart(variance);
    }

    /// One sample of |noise|².
    void add(double power)
    {
        d_low_run = power < 0.2 * d_mean ? d_low_run + 1 : 0;
        // Either happens to a right estimate about once in 30,000 samples.
        if (power > 10.0 * d_mean)
            return restart(power);
        if (d_low_run == 6)
            return restart(std::max(power, d_last));
        d_count = std::min(d_count + 1.0, 64.0);
        d_mean += (power - d_mean) / d_count;
        d_last = power;
    }

private:
    void restart(double variance)
    {
        d_mean = variance;
        d_count = 2.0;
        d_low_run = 0;
    }

    double d_mean = 0.0, d_count = 0.0, d_last = 0.0;
    int d_low_run = 0;
};

} // namespace gr::optipilot
