// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <array>
#include <memory>
#include <string>
#include <vector>

namespace gr::optipilot
{

/// A wave's direction cosines along an array's own axes, and zero along those that it lacks.
/// For a ULA the first is the sine of the azimuth. The antennas' phases are linear in them.
using wave_vector = Eigen::Array<double, 3, 1, Eigen::DontAlign>;

/// What the algorithms know of an array: its response e(u) to a plane wave, and the derivatives.
/// Unlike ∂e/∂φ, ∂e/∂u never vanishes. The defaults are those of an even line along y.
///
/// x is broadside and z is up. Azimuth turns from x to y, and elevation rises from the horizon.
///
/// With P = 2 polarisations, the N antennas are two arrays of N/2 at the same positions, one after
/// the other. A path has a gain on each, and L paths have P·L gains: first all of polarisation 0.
class antenna_array
{
public:
    using sptr = std::shared_ptr<const antenna_array>;

    virtual ~antenna_array() = default;
    virtual sptr clone() const = 0;

    virtual Index antennas() const = 0;
    virtual Index polarizations() const { return 1; }
    Index per_polarization() const { return antennas() / polarizations(); }
    /// Distance from a beam's peak to its first null, in u, along the first axis.
    virtual double beamwidth() const = 0;
    /// The distance in u after which the response repeats, up to a sign, along the first axis.
    virtual double period() const = 0;
    /// Writes the N/P entries of e(u), of norm 1, and those of ∂e/∂u unless `slope` is null.
    virtual void respond(double sine, complex* response, complex* slope) const = 0;

    /// 1 for a line of antennas, 2 for a plane, and 3 for any other shape.
    virtual Index axes() const { return 1; }
    /// Orthonormal columns: the axes, and then the side that angles are reported on.
    virtual rmatrix frame() const;
    /// As beamwidth() and period(), for each axis. Off a grid, the periods are infinite.
    virtual wave_vector beamwidths() const { return {beamwidth(), 1.0, 1.0}; }
    virtual wave_vector periods() const { return {period(), INFINITY, INFINITY}; }
    /// Antennas along the first two axes of a grid, the first running fastest. Zeros off a grid.
    virtual std::array<Index, 2> lattice() const { return {per_polarization(), 1}; }
    /// As respond(). The slopes along the axes lie `stride` entries apart.
    virtual void respond_to(const wave_vector& wave, complex* response, complex* slopes,
                            Index /*stride*/) const
    {
        respond(wave[0], response, slopes);
    }
    /// In wavelengths from the centre: shape (N, 3).
    virtual rmatrix positions() const;

    /// One unit-norm column for each gain: shape (N, P·L). Without elevations they are 0.
    cmatrix steering(const rvector& azimuths, const rvector& elevations = {}) const;
    /// The directions that it cannot tell apart, each kind in a sentence.
    std::vector<std::string> ambiguities() const;
};

} // namespace gr::optipilot
