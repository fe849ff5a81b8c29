// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// A running mean of noise powers that starts again when the level steps.
class noise_meter
{
public:
    double variance() const { return d_mean; }
    /// Whether it rests on enough samples to do with fewer new ones.
    bool is_settled() const;

    /// A value that may include signal: it can only lower the estimate.
    void bound(double variance);
    /// Pilots whose rank is below their length leave a part of y that holds only noise.
    void listen(const cmatrix& pilots, const cvector& observations);

private:
    void add(double power);
    void restart(double variance);

    double d_mean = 0.0, d_count = 0.0, d_last = 0.0;
    int d_low_run = 0;
};

} // namespace gr::optipilot
