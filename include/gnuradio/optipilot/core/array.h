// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <memory>

namespace gr::optipilot
{

/// What the algorithms know of an array: its response e(u) to a plane wave, and the derivative.
/// u is the sine of the azimuth. Unlike ∂e/∂φ, ∂e/∂u never vanishes.
class antenna_array
{
public:
    using sptr = std::shared_ptr<const antenna_array>;

    virtual ~antenna_array() = default;
    virtual sptr clone() const = 0;

    virtual Index antennas() const = 0;
    /// Distance from a beam's peak to its first null, in u.
    virtual double beamwidth() const = 0;
    /// The distance in u after which the response repeats, up to a sign.
    virtual double period() const = 0;
    /// Writes the N entries of e(u), of norm 1, and those of ∂e/∂u unless `slope` is null.
    virtual void respond(double sine, complex* response, complex* slope) const = 0;

    /// One unit-norm column for each azimuth: shape (N, L).
    cmatrix steering(const rvector& azimuths) const;
};

} // namespace gr::optipilot
