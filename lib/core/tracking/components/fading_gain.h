// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "adaptive_filter.h"

namespace gr::optipilot
{

/// A complex gain that turns with a Doppler shift, and fades around it (3). It learns its power,
/// that shift and its rate.
class fading_gain
{
public:
    using moments = adaptive_filter<complex>::moments;

    fading_gain() = default;
    fading_gain(complex start, double variance, double bandwidth, double doppler = 0.0);

    double power() const { return d_power; }
    double bandwidth() const { return d_filter.bandwidth(); }
    /// In radians a frame, and the rate in radians a frame squared.
    double doppler() const { return d_doppler; }
    double doppler_rate() const { return d_rate; }
    const moments& now() const { return d_filter.now(); }

    process_step<complex> step(double time) const;
    void advance(double time);
    void observe(complex seen, double precision) { d_filter.observe(seen, precision); }
    void assign(const moments& better) { d_filter.assign(better); }
    /// Follows the power and the Doppler shift, once a report has been taken in (9).
    void follow();

    /// Takes the power from the newest estimate alone.
    void forget_power() { d_power = std::norm(now().value()) + now().variance(); }
    /// Counts the Doppler rate from another's. A phase that all gains share means nothing.
    void subtract_rate(double rate) { d_rate -= rate; }
    void scale(double factor);

private:
    two_by_two<complex> turn(double time) const;

    double d_power = 0.0;
    adaptive_filter<complex> d_filter;
    double d_doppler = 0.0, d_rate = 0.0;
    double d_doppler_change = 0.0; // since the filter last advanced
    complex d_previous = 0.0;      // the estimate before, turned to now
    double d_elapsed = 0.0;        // frames since that one
};

} // namespace gr::optipilot
