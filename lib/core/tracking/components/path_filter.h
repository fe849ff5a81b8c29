// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/paths.h"
#include "gain_history.h"

#include <vector>

namespace gr::optipilot
{

/// How a path starts.
struct new_path {
    rvector place;
    rvector place_variances;
    jones_vector gain;
    double variance; ///< of the gain, summed over the polarisations
    double bandwidth;
    double doppler = 0.0;
    bool is_faint = false; ///< it took many reports to show, during which it stayed in its cell
    jones_vector polarization = {}; ///< of the search's beam that showed it, if one did
};

/// The paths at one time. A place is a row: the cosines and then, over a band, the delay.
struct path_moments {
    rmatrix places;
    cvector gains;
    /// Of the channel's error, as coefficients of the paths' responses and then of their slopes
    /// along each axis, for each gain: the paper's variation space.
    cmatrix covariance;

    Index size() const { return places.rows(); }
    /// E|g|² of each gain.
    rvector gain_powers() const
    {
        return gains.cwiseAbs2() + covariance.diagonal().head(gains.size()).real();
    }
    /// The same of each path.
    rvector powers() const
    {
        const rvector each = gain_powers();
        return by_polarization(each, size()).rowwise().sum();
    }
};

/// The variance of a place that is anywhere within a cell of the search, which is half as wide as
/// the resolution.
inline rvector variances_in_cell(const rvector& resolution)
{
    return resolution.array().square() / 48.0;
}

/// The plane waves of a channel, in one extended Kalman filter. Each path has a gain on each
/// polarisation, a place and their rates of change, as real numbers.
class path_filter
{
public:
    /// An update costs the square of this, and further paths add little.
    static constexpr Index most_paths = 32;

    path_filter(const antenna_array& array, const band* ofdm)
        : d_cells(cells_of(array, ofdm)), d_cosines(array.axes()),
          d_polarizations(array.polarizations())
    {
    }

    using coordinate = adaptive_filter<double>;
    /// Its filters hold its own part of the state, and learn how fast that changes.
    struct path {
        fading_gain gain;
        std::array<coordinate, 4> offsets;
        std::array<double, 4> origin; ///< the place that those count from
        double significance;          ///< the recent mean of |ĝ|² over its variance
        gain_history history = {};

        /// Whether its estimate is any better than a gain of zero.
        bool is_significant() const;
        /// Whether its newest estimate alone shows it.
        bool stands_out() const;
    };

    Index size() const { return static_cast<Index>(d_paths.size()); }
    const path& operator[](Index l) const { return d_paths[l]; }
    /// Σ power
    double power() const;
    /// For these two, there must be a path.
    Index strongest() const;
    Index least_significant() const;
    rmatrix places() const;
    bool is_finite() const { return d_covariance.allFinite() && means().allFinite(); }

    /// So many frames after the newest report, or before it.
    path_moments at(double time) const;
    void advance(double frames);

    /// One report, whitened by the covariance of all in it that is not a path.
    struct evidence {
        double time;      ///< 0, or negative for a report that was overtaken
        cmatrix seen;     ///< the variation space
        cvector residual; ///< weighted as in (6)
        cvector observed; ///< at their likeliest phase
        cvector gains;    ///< at which the slopes are taken
        double old_weight;
        double efficiency; ///< the share of the information that an unknown phase leaves
        Eigen::Vector2d phasor_variances; ///< of that phase error's cosine and sine
    };
    /// The Kalman update (7).
    void update(evidence given);
    /// Follows powers, Doppler shifts and significances, after an update of the newest frame.
    void follow();

    /// Judges each path by its newest estimate alone, as after a change of the channel.
    void forget_powers();

    void add(const new_path& born);
    /// Makes two steady paths of this one, if their beat is its fading (16).
    void split(Index l);
    /// The others take over what they can of it.
    void remove(Index l);
    void scale(double factor);
    /// Adds this share of each path's power to the variance of its gain.
    void disturb(double share);

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_paths, d_covariance);
    }

private:
    /// A cosine ranges over 1, and a delay over so many samples. Their bandwidths count from that.
    static constexpr double delay_extent = 32.0;

    /// A coefficient of the variation space, as a combination of neighbouring entries of the state.
    struct coefficient {
        Index first;
        Eigen::Matrix<complex, Eigen::Dynamic, 1, Eigen::DontAlign, 4, 1> weights;
    };

    Index axes() const { return d_cells.size(); }
    /// What a complex matrix does to real and imaginary parts.
    static Eigen::Matrix4d real_form(const two_by_two<complex>& matrix);
    /// E[z·wᴴ], from the covariance of their real and imaginary parts.
    static complex complex_form(const Eigen::Matrix2d& part)
    {
        return {part.trace(), part(1, 0) - part(0, 1)};
    }
    /// Entries of the state for each path, of which the gains come first.
    Index width() const { return gain_width() + 2 * axes(); }
    Index gain_width() const { return 4 * d_polarizations; }
    double extent(Index axis) const { return axis < d_cosines ? 1.0 : square(delay_extent); }
    std::vector<coefficient> coefficients(double time, const cvector& gains) const;
    /// The covariance of the state with those.
    cmatrix cross_covariance(const std::vector<coefficient>& rows) const;
    /// How much each path shares a beam with this place, from 0 to 1.
    rvector overlaps_with(const rvector& place) const;
    /// Keeps of a gain only its value and its variance.
    void restart(Index l, double bandwidth);
    /// Gives a path's gains the covariance of their own filters, and none with anything else.
    void isolate_gains(Index l);
    /// Drops a path from this state, and from the covariance.
    void erase(Index l, const rvector& state);
    rvector means() const;
    /// Hands each path's filters their part of the state.
    /// \param reductions of the variances by an observation, which they then learn from
    void assign(const rvector& means, const rvector& reductions = {});

    rvector d_cells; // the resolution along each axis of a place
    Index d_cosines; // the first of those axes
    Index d_polarizations;
    std::vector<path> d_paths;
    rmatrix d_covariance;
};

} // namespace gr::optipilot
