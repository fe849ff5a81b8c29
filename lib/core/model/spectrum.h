// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beam_transform.h"
#include "polarization.h"

namespace gr::optipilot
{

/// Evenly spaced directions, and the transforms between them and the antennas. The grid's beams f
/// have norm 1. With two polarisations, each direction has a bin for each of four Jones vectors.
class angle_spectrum
{
public:
    /// \param array        must outlive it
    /// \param oversampling directions to a beamwidth, along each axis
    explicit angle_spectrum(const antenna_array& array, Index oversampling = 4);

    Index antennas() const { return d_antennas; }
    Index size() const { return d_box.size() * bins_of_direction(); }
    Index bins_of_direction() const { return d_polarizations.cols(); }
    /// The directions and polarisations that can be told apart.
    Index cells() const
    {
        return std::max<Index>(d_box.size() / d_bins_in_beam, 1) * d_polarizations.rows();
    }

    /// The direction of a bin. Some lie beyond those that exist.
    wave_vector at(Index bin) const;
    jones_vector polarization(Index bin) const { return d_polarizations.col(bin / d_box.size()); }
    const wave_vector& pitch() const { return d_box.pitch; }
    /// 1 for the bins that a path can light, else 0.
    const rvector& visible() const { return d_visible; }
    /// Whether a path may start from this bin.
    bool exists(Index bin) const;
    /// Its beam, in the phase of the array's response.
    cvector beam(Index bin) const;
    /// The phase that turns the grid's beam into that.
    complex to_centre(Index bin) const;
    /// Of the first polarisation.
    Index nearest_bin(const wave_vector& wave) const;
    /// The bin so many steps along an axis. The grid closes on itself.
    Index neighbour(Index bin, Index axis, Index steps) const;
    /// Calls visit(bin) for those within so many steps along every axis, in any polarisation.
    template <typename Visit>
    void for_each_near(Index bin, Index steps, Visit&& visit, Index axis = 0) const
    {
        if (axis == 3 || d_box.counts[axis] == 1) {
            for (bin %= d_box.size(); bin < size(); bin += d_box.size())
                visit(bin);
            return;
        }
        for (Index step = -steps; step <= steps; ++step)
            for_each_near(neighbour(bin, axis, step), steps, visit, axis + 1);
    }

    /// fᴴx for each beam.
    cvector amplitudes(const cvector& x);
    /// total += scale·|fᴴx|², for each column x
    void add_powers(const cmatrix& columns, double scale, rvector& total);
    /// |fᴴx|² for each beam.
    rvector power(const cvector& x);
    /// For each direction, the power on all polarisations together.
    rvector power_by_direction(const cvector& x);
    /// The strongest bin among the directions that exist.
    Index peak(const rvector& power) const;

private:
    bool is_lattice() const { return d_array.lattice()[0] > 0; }
    Index stride(Index axis) const;
    /// fᴴx for each beam, times the root of the antennas of one polarisation.
    const cvector& transform(const complex* x);
    double transform_gain() const { return static_cast<double>(d_array.per_polarization()); }

    const antenna_array& d_array;
    Index d_antennas;
    direction_box d_box;
    Index d_bins_in_beam = 1;
    std::unique_ptr<beam_transform> d_sums;
    cmatrix d_polarizations;                // a column for each Jones vector
    cvector d_transform, d_first, d_second; // the last two of each polarisation alone
    rvector d_visible;
};

/// The level, in noise variances, that the highest peak of pure noise in so many resolution cells
/// passes one time in twenty.
double detection_threshold(Index cells);

} // namespace gr::optipilot
