// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clutter_profile.h"
#include "core/model/paths.h"
#include "gain_filter.h"

#include <vector>

namespace gr::optipilot
{

/// Frames for which places and powers drift. After a longer silence, the last known are the best
/// bet.
inline constexpr double longest_drift = 32.0;

/// A constant-velocity Kalman filter on a path's cosine or delay, which learns its process noise.
struct place_filter {
    double value = 0.0, velocity = 0.0; ///< the latter a frame
    double variance = 0.0, covariance = 0.0, velocity_variance = 0.0;
    double process_noise = 0.0; ///< the variance that a frame adds to the value
    double cell = 1.0;          ///< the resolution: a beamwidth, or a sample

    /// \param cells_off the standard deviation of `start`
    place_filter(double start, double cells_off, double resolution);
    place_filter() = default;

    void advance(double frames);
    place_filter after(double frames) const;
    void observe(double posterior, double posterior_variance);
};

/// A plane wave. Its gain is what the filter remembers, plus a part that is new in each frame.
struct fading_path {
    std::array<place_filter, 3> cosines; ///< by axis
    place_filter delay;
    gain_filter filter;
    model_choice choice;
    power_belief white;        ///< of the new part
    double significance;       ///< |gain|² over its posterior variance, smoothed
    complex last = 0.0;        ///< the gain as the newest report showed it
    complex lag_product = 0.0; ///< the mean of gain·conj(the one before)
    double reports = 0.0;      ///< since its birth

    double last_significance = 0.0; ///< in the newest report alone

    double doppler() const { return filter.doppler(choice.best()); }
    wave_vector wave() const { return {cosines[0].value, cosines[1].value, cosines[2].value}; }
    /// \param axes the array's
    place_filter& place(Index axis, Index axes) { return axis < axes ? cosines[axis] : delay; }
    const place_filter& place(Index axis, Index axes) const
    {
        return axis < axes ? cosines[axis] : delay;
    }
    double power() const { return filter.power(); }
    /// The share of the power that carries over to the next frame.
    double coherence() const;
    bool has_memory() const { return coherence() > 0.5; }
    gain_moments predict(const time_step& step) const;

    /// \param gap frames since the report before; negative for an overtaken report
    void observe(const time_step& step, double gap, gain_evidence seen, double posterior_variance);
};

/// The paths that are followed report by report, strongest first, with their births and deaths.
class fading_paths
{
public:
    fading_paths(const antenna_array& array, const band* ofdm);

    std::vector<fading_path>& all() { return d_paths; }
    const std::vector<fading_path>& all() const { return d_paths; }
    Index size() const { return static_cast<Index>(d_paths.size()); }
    double energy() const;

    void advance(const time_step& step);

    /// A path of which only the power is known, or one gain as well.
    void add(const rvector& place, double cells_off, power_belief power,
             std::optional<gain_moments> gain = std::nullopt);
    /// Takes the paths that a sounding showed, and keeps of the old what it does not contradict.
    /// \param left the spectrum, on the clutter's grid, of what they leave of it
    void replace(const estimate& found, const rvector& left, clutter_profile& clutter,
                 double noise_variance);
    /// The strongest clutter becomes a path. Beside an existing one, that is a split.
    void promote(clutter_profile& clutter, double noise_variance, Index most_fading);
    /// Starts a path on probation, unless one is there already.
    void suggest(const wave_vector& wave, double power);

    /// Merges paths and drops weak ones, whose power returns to the clutter if there is one.
    /// \param most_fading how many may be without memory; each needs pilots in every frame
    void prune(clutter_profile* clutter, double noise_variance, Index most_fading);

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_paths);
    }

private:
    double cells_between(const fading_path& a, const fading_path& b) const;
    /// The closest path within `beamwidths`, or null.
    fading_path* nearest(const wave_vector& wave, double beamwidths);
    bool is_placed(const fading_path& path) const;
    bool merge_into_stronger(std::size_t index);

    const antenna_array& d_array;
    const Index d_axes;    // the array's
    const rvector d_cells; // of all axes of a place
    std::vector<fading_path> d_paths;
};

} // namespace gr::optipilot
