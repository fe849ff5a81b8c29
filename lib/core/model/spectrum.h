// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beam_transform.h"

namespace gr::optipilot
{

/// Evenly spaced directions, and the transforms between them and the antennas. The grid's beams f
/// have norm 1, and some of them make an orthonormal basis. For antennas off a grid those are
/// further bins, which stand for no direction.
class angle_spectrum
{
public:
    /// \param array        must outlive it
    /// \param oversampling directions to a beamwidth, along each axis
    explicit angle_spectrum(const antenna_array& array, Index oversampling = 4);

    Index size() const { return d_transform.size(); }
    /// About so many bins lie within one beam, and so many beams within the grid.
    double bins_in_beam() const { return d_bins_in_beam; }
    Index cells() const { return std::max<Index>(d_box.size() / Index(d_bins_in_beam), 1); }
    /// Σ f·fᴴ is this times the identity: exactly on a grid of antennas, and otherwise about.
    double redundancy() const { return d_redundancy; }
    /// The bins of the orthonormal basis.
    const std::vector<Index>& basis() const { return d_basis; }
    /// Directions that are one beamwidth apart.
    const std::vector<Index>& coarse() const { return d_coarse; }

    /// The direction of a bin. Some lie beyond those that exist.
    wave_vector at(Index bin) const;
    const wave_vector& pitch() const { return d_box.pitch; }
    /// 1 for the bins that a path can light, else 0.
    const rvector& visible() const { return d_visible; }
    /// Whether a path may start from this bin.
    bool exists(Index bin) const;
    /// Its beam, in the phase of the array's response.
    cvector beam(Index bin);
    /// The phase that turns the grid's beam into that.
    complex to_centre(Index bin) const;
    Index nearest_bin(const wave_vector& wave) const;
    /// The bin so many steps along an axis. The grid closes on itself.
    Index neighbour(Index bin, Index axis, Index steps) const;
    /// Calls visit(bin) for those within so many steps along every axis.
    template <typename Visit>
    void for_each_near(Index bin, Index steps, Visit&& visit, Index axis = 0) const
    {
        if (axis == 3 || d_box.counts[axis] == 1)
            return visit(bin);
        for (Index step = -steps; step <= steps; ++step)
            for_each_near(neighbour(bin, axis, step), steps, visit, axis + 1);
    }
    /// For each bin, the sum of its two neighbours' values less twice its own, over the axes.
    rvector bend(const rvector& values) const;
    /// What each beam of the basis takes in of these powers, if two bins make a beamwidth.
    rvector gathered(rvector powers) const;

    /// Computes fᴴx for each beam, for the two functions below.
    void transform(const complex* x);
    /// total += scale·|fᴴx|²
    void add_power(double scale, rvector& total) const;
    /// out = Σ weight·f·fᴴx over the beams. This uses the transform up.
    void weigh_and_return(const rvector& weights, complex* out);

    /// fᴴx for each beam.
    cvector amplitudes(const cvector& x);
    /// Σ amplitude·f over the beams.
    cvector synthesise(const cvector& amplitudes);
    /// Σ weight·f·fᴴx over the beams, for each column x
    cmatrix weighed(const Eigen::Ref<const cmatrix>& columns, const rvector& weights);
    /// total += scale·|fᴴx|², for each column x
    void add_powers(const cmatrix& columns, double scale, rvector& total);
    /// |fᴴx|² for each beam.
    rvector power(const cvector& x);
    /// The strongest bin among the directions that exist.
    Index peak(const rvector& power) const;

private:
    bool is_lattice() const { return size() == d_box.size(); }
    Index stride(Index axis) const;
    rvector sides(const rvector& values, Index axis) const;

    const antenna_array& d_array;
    Index d_antennas;
    direction_box d_box;
    double d_bins_in_beam = 1.0, d_redundancy;
    std::unique_ptr<beam_transform> d_sums;
    cvector d_transform;
    rvector d_visible;
    std::vector<Index> d_basis, d_coarse;
};

/// The level, in noise variances, that the highest peak of pure noise in so many resolution cells
/// passes one time in twenty.
double detection_threshold(Index cells);

} // namespace gr::optipilot
