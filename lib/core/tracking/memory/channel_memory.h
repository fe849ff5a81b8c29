// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beam_memory.h"
#include "fading_paths.h"
#include "report_fit.h"
#include "steady_paths.h"

namespace gr::optipilot
{

/// All that is expected of one frame's channel.
struct prediction {
    double ahead = 0.0;
    rmatrix places; ///< of the fading paths, and then of the steady ones
    cvector gains;
    rvector variances; ///< of the gains
    rvector spreads;   ///< the share of each path's power that its place's error loses
    rvector dopplers;  ///< radians a frame

    // On one carrier, the channel is (1 − share)·waves + share·beams.
    double share = 0.0;
    cvector waves, beams;
    beam_memory::moments on_grid; ///< of the beams, in their own phase
    /// Paths and beams each have a common phase. The one with the smaller share was turned by this.
    complex path_turn = 1.0, beam_turn = 1.0;

    cvector remainder() const { return share * (beams - waves); }
    cvector channel() const { return waves + remainder(); }
};

/// The share from which the beams stand for the channel, and its paths are no longer followed.
inline constexpr double beams_in_charge = 0.6;

/// What earlier reports taught of a channel: h = paths + remainder + clutter.
/// Paths are steady or fading. The remainder is a share of what the beams hold beyond the paths.
/// Over a band there are only fading paths: the pilots scatter the rest evenly, like noise.
class channel_memory
{
public:
    channel_memory(const antenna_array& array, const band* ofdm);
    channel_memory(const channel_memory&) = delete;

    /// \param most_fading paths without a memory, each of which needs pilots in every frame
    /// \param moves       whether the angles are fitted
    void configure(Index most_fading, bool moves);

    angle_spectrum& grid() const { return d_grid; }
    const fading_paths& fading() const { return d_fading; }
    const std::vector<steady_path>& steady() const;
    Index paths() const { return d_fading.size() + static_cast<Index>(steady().size()); }
    double share() const { return d_share.value(); }
    double path_energy() const;
    double remainder_energy() const;
    double energy() const { return path_energy() + remainder_energy(); }

    /// \param with_beams even if their share is zero
    prediction predict(double ahead, bool with_beams = false) const;
    /// The expected ‖ĥ − h‖² after the best complex scale, as far as the models know it.
    double error_of(const prediction& known, double noise_variance) const;
    /// The part of the error that estimates and predictions share, on one carrier.
    double lasting_error(const prediction& now, double noise_variance) const;
    /// Whether most of an estimate comes from the memory, and not from its own report.
    bool remembers() const { return !steady().empty() || share() >= beams_in_charge; }
    error_map errors(double ahead, double noise_variance) const;
    /// \param jump if above zero, every gain is taken to have been drawn anew, and the beams to
    /// have
    ///             changed by this much each
    frame_prior prior_from(const prediction& known, double noise_variance, double jump = 0.0) const;

    /// Forgets all but that this much energy may be anywhere.
    void clear(double energy);
    /// Raises the clutter's variances, so that the pilots search and a new path is soon believed.
    void widen(double energy);
    void suggest(const wave_vector& wave, double noise_variance);
    void advance(Index frames, Index to_frame, double noise_variance);
    /// Starts afresh from a sounding. Returns its estimate, or nothing if it holds only noise.
    /// \param found  its paths
    /// \param gain   of the least-squares `channel`'s noise over the report's
    std::optional<estimate> restart(const report& seen, const cvector& channel, estimate found,
                                    double noise_variance, double gain);

    struct lesson {
        const report& seen;
        const prediction& expected;
        const report_fit& fit;
        double gap;    ///< frames since the newest report; negative for an overtaken one
        double missed; ///< the energy by which `expected` missed the report
        double noise_variance;
        bool jumped;
    };
    /// Returns the estimate of the report's frame, and its phase against the memory's.
    std::pair<estimate, complex> learn(const lesson& given);
    /// Keeps a report `gap` frames on for the steady paths' next fit, and advances to it, if they
    /// are in charge and have foreseen it. Returns its phase against the memory's.
    std::optional<complex> skim(const report& seen, Index gap, double noise_variance);
    /// Drops, merges and starts fading paths.
    /// \param changed over a band, whether their past has stopped counting
    void revise(double noise_variance, bool changed = false);

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_fading, d_share, d_most_fading, d_reports_on_beams, d_moves);
        if (d_carrier)
            all(d_carrier->steady, d_carrier->beams, d_carrier->clutter);
    }

private:
    /// What only one carrier has.
    struct carrier_parts {
        carrier_parts(const antenna_array& array, const angle_spectrum& grid);
        steady_paths steady;
        beam_memory beams;
        clutter_profile clutter;
    };

    double coherence(double noise_variance) const;
    /// Of paths that are too weak to have been found, on one carrier.
    double hidden_energy(double noise_variance) const;
    double clutter_error(double variance, double noise_variance) const;
    bool is_sparse(const cvector& channel, const estimate& found, double noise_variance) const;
    complex reference_phase(const lesson& given) const;
    void learn_fading(const lesson& given, const report_fit::outcome& found, complex phase);
    double learn_remainder(const lesson& given, const report_fit::outcome& found);
    void learn_steady(const lesson& given, const cvector& channel, complex phase);
    void adopt_paths(const cvector& channel, double noise_variance, bool only_sparse);
    void try_paths_again(double noise_variance);

    const antenna_array& d_array;
    const band* const d_band;
    mutable angle_spectrum d_grid; // whose buffers are scratch
    fading_paths d_fading;
    std::optional<carrier_parts> d_carrier;
    beam_share d_share;
    Index d_most_fading = 1, d_reports_on_beams = 0;
    bool d_moves = true;
};

} // namespace gr::optipilot
