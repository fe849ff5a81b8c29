// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/design/error_map.h"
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
/// diffuse or new, and has no memory.
class clutter_profile
{
public:
    /// Directions to a beamwidth.
    static constexpr Index oversampling = error_map::oversampling;

    explicit clutter_profile(const antenna_array& array);

    angle_spectrum& grid() { return d_grid; }
    Index size() const { return d_grid.size(); }
    power_belief& operator[](Index bin) { return d_bins[bin]; }
    double total() const;
    /// A running median of the likely energy.
    double usual() const { return d_usual; }
    double median() const;

    /// For estimating. Most directions are empty, so an uncertain power counts for less.
    rvector likely() const;
    /// For designing: an upper confidence bound.
    rvector upper() const;
    /// How often each direction deserves a look: more where energy tends to be.
    rvector search_weights() const;

    /// \param path_energy of all tracked paths together
    /// \param coherence   how far the channel has a memory, from 0 to 1
    void age(double frames, double path_energy, double noise_variance, double coherence);
    /// Where a path is, clutter is likely, and likely to stay when the path has gone.
    void remember_path(const wave_vector& wave, double power, double noise_variance);
    /// \param assumed the powers behind C; `responses` are |aᴴC⁻¹y|²
    void observe(const rvector& assumed, const rvector& responses, const rvector& sensitivities,
                 Index symbols, double noise_variance);
    /// \param left the spectrum of what the paths leave of a full sounding of this `energy`
    void observe_sounding(const rvector& left, double energy, double noise_variance);
    /// Raises every variance as if `energy` could be anywhere.
    void widen(double energy);
    void scale(double factor);

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_bins, d_long_run, d_usual, d_energy, d_share);
    }

private:
    angle_spectrum d_grid;
    std::vector<power_belief> d_bins;
    rvector d_long_run; // long-run power, blurred
    double d_usual = 0.0;
    double d_energy = 0.0, d_share = 0.0; // the clutter's, and its part of the channel's
};

} // namespace gr::optipilot
