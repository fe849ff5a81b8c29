// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "adaptive_filter.h"
#include "core/model/polarization.h"

#include <array>

namespace gr::optipilot
{

/// A path's complex gain on each polarisation. They turn with one Doppler shift, and fade around it
/// with one bandwidth (3). It learns their coherency matrix, that shift and its rate.
class fading_gain
{
public:
    using filter = adaptive_filter<complex>;

    fading_gain() = default;
    /// \param variance summed over the polarisations, as are all powers here
    fading_gain(const jones_vector& start, double variance, double bandwidth, double doppler = 0.0);

    Index polarizations() const { return d_coherency.rows(); }
    const filter& operator[](Index polarization) const { return d_filters[polarization]; }
    filter& operator[](Index polarization) { return d_filters[polarization]; }
    jones_vector value() const;
    double squared_value() const;
    double variance() const;

    double power() const { return d_coherency.trace().real(); }
    double bandwidth() const { return d_filters[0].bandwidth(); }
    /// In radians a frame, and the rate in radians a frame squared.
    double doppler() const { return d_doppler; }
    double doppler_rate() const { return d_rate; }

    /// Of a gain of power 1. Between two polarisations, the noise is that times their entry of
    /// process_powers().
    process_step<complex> step(double time) const
    {
        return d_filters[0].step(time, 1.0, turn(time));
    }
    coherency_matrix process_powers() const;
    jones_vector value_at(double time) const;
    void advance(double time);
    /// Follows the coherency matrix and the Doppler shift, once a report has been taken in (9).
    /// \param shared_error the covariance of the first polarisation's error with the second's
    void follow(complex shared_error = 0.0);

    /// Takes the power from the newest estimate alone.
    void forget_power() { d_coherency = second_moment(0.0); }
    /// Counts the Doppler rate from another's. A phase that all gains share means nothing.
    void subtract_rate(double rate) { d_rate -= rate; }
    void scale(double factor);

private:
    two_by_two<complex> turn(double time) const;
    coherency_matrix second_moment(complex shared_error) const;
    void pool_bandwidths();

    coherency_matrix d_coherency;
    std::array<filter, 2> d_filters = {};
    double d_doppler = 0.0, d_rate = 0.0;
    double d_doppler_change = 0.0; // since the filters last advanced
    jones_vector d_previous;       // the estimate before, turned to now
    double d_elapsed = 0.0;        // frames since that one
};

} // namespace gr::optipilot
