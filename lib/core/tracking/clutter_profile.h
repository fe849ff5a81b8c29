// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/spectrum.h"

#include <vector>

namespace gr::optipilot
{

/// A mean power and its uncertainty.
struct power_belief {
    double mean = 0.0, variance = 0.0;

    /// A Kalman step on the likelihood's score. For power along v, with a = Mᴴv and C the
    /// covariance that y was expected to have, the sensitivity is aᴴC⁻¹a and the excess is
    /// |aᴴC⁻¹y|² minus that: zero on average if the power is right.
    void observe(double excess, double sensitivity);
};

/// The power from each direction of a grid that no tracked path accounts for: whatever is weak,
/// diffuse or new. It also knows where the pilots have not looked for long.
class clutter_profile
{
public:
    /// Directions to a beamwidth. A beam sees about this many bins' power.
    static constexpr Index oversampling = 2;

    explicit clutter_profile(const antenna_array& array);

    angle_spectrum& grid() { return d_grid; }
    Index size() const { return d_grid.size(); }
    power_belief& operator[](Index bin) { return d_bins[bin]; }
    double total() const;

    /// For estimating. Most directions are empty, so a doubtful power counts for less.
    rvector likely() const;
    /// For designing: with a bonus for doubt.
    rvector hoped() const;
    /// Frames since each direction was probed, counted faster where energy tends to be.
    const rvector& neglect() const { return d_neglect; }

    /// \param path_energy of all tracked paths together
    void age(double frames, double path_energy, double noise_variance);
    /// Where a path is, clutter is likely, and likely to stay when the path has gone.
    void remember_path(double sine, double power, double noise_variance);
    /// Pilots that cover this share of each direction have been sent.
    void note_probed(const rvector& coverage);
    /// \param assumed the powers behind C; `responses` are |aᴴC⁻¹y|²
    void observe(const rvector& assumed, const rvector& responses, const rvector& sensitivities,
                 double noise_variance);
    /// \param left the spectrum of what the paths leave of a full sounding of this `energy`
    void observe_sounding(const rvector& left, double energy, double noise_variance);
    /// Doubts every direction as if `energy` could be anywhere.
    void doubt(double energy);

private:
    angle_spectrum d_grid;
    std::vector<power_belief> d_bins;
    rvector d_visible; // 1 for the directions that exist, else 0
    rvector d_habit;   // long-run power, blurred
    rvector d_neglect;
    double d_energy = 0.0, d_share = 0.0; // the clutter's, and its part of the channel's
};

} // namespace gr::optipilot
