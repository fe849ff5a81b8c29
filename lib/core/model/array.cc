// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/array.h>

#include "core/numeric/checks.h"
#include "manifold.h"
#include "spectrum.h"

namespace gr::optipilot
{
namespace
{

/// Whether some direction's beam has a second lobe with nearly all of the first one's power.
bool has_grating_lobes(const antenna_array& array)
{
    if (array.lattice()[0] > 0)
        return array.per_polarization() > 1 && array.period() < 2.0;
    constexpr double grating_power = 0.8, reach = 0.9; // short of end-fire, where any grid has them
    angle_spectrum grid(array);
    for (int turn = 0; turn < 8; ++turn) {
        wave_vector source(reach * std::cos(turn * pi / 4.0), reach * std::sin(turn * pi / 4.0),
                           0.0);
        source[1] *= array.axes() > 1;
        source[2] = array.axes() > 2 ? std::sqrt(1.0 - reach * reach) : 0.0;
        const rvector power = grid.power(response_to(array, source, grid.polarization(0)));
        for (Index bin = 0; bin < grid.size(); ++bin)
            if (power[bin] > grating_power && grid.exists(bin) &&
                grid.at(bin).matrix().norm() <= 1.0 &&
                cells_between(array, grid.at(bin), source) > 1.0)
                return true;
    }
    return false;
}

} // namespace

rmatrix antenna_array::frame() const { return rmatrix{{0, 1, 0}, {1, 0, 0}, {0, 0, 1}}; }

rmatrix antenna_array::positions() const
{
    rmatrix out = rmatrix::Zero(per_polarization(), 3);
    for (Index n = 0; n < out.rows(); ++n)
        out(n, 1) = (double(n) - 0.5 * double(out.rows() - 1)) / period();
    return out.replicate(polarizations(), 1);
}

cmatrix antenna_array::steering(const rvector& azimuths, const rvector& elevations) const
{
    check_azimuths(azimuths);
    return steering_at(*this, cosines_of(*this, azimuths, elevations));
}

std::vector<std::string> antenna_array::ambiguities() const
{
    if (per_polarization() == 1)
        return {"one antenna tells no directions apart"};
    std::vector<std::string> out;
    // Under some 1/20 of a wavelength, as rounded positions leave, a thickness resolves nothing.
    const Index resolved = std::max<Index>((beamwidths().head(axes()) < 20.0).count(), 1);
    if (resolved == 1)
        out.emplace_back("the antennas lie on a line, so all directions on a cone around it look "
                         "alike, and one of them is reported");
    if (resolved == 2 && axes() == 3)
        out.emplace_back("the antennas lie almost in a plane, so its two sides look alike");
    if (resolved == 2 && axes() == 2)
        out.push_back(
            text("the antennas lie in a plane, so its two sides look alike, and paths are "
                 "reported towards +",
                 frame()(0, 2) > 0.01   ? "x"
                 : frame()(2, 2) > 0.01 ? "z"
                                        : "y"));
    if (has_grating_lobes(*this))
        out.emplace_back(
            "the antennas are few, or over half a wavelength apart, so a path may be reported "
            "in the direction of its grating lobe");
    return out;
}

} // namespace gr::optipilot
