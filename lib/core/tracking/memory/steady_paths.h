// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clutter_profile.h"
#include "core/estimation/window_fit.h"

#include <gnuradio/optipilot/core/estimation.h>

namespace gr::optipilot
{

/// The paths that are steady over a window of reports, and are fitted to all of them together.
/// Paths within one beamwidth come apart here, by their Doppler shifts. They are always fitted, but
/// are in use only while they predict well.
class steady_paths
{
public:
    /// Both must outlive it.
    explicit steady_paths(const antenna_array& array, const band* ofdm = nullptr);

    /// Strongest first. None unless they predict well.
    const std::vector<steady_path>& in_use() const;
    /// Of paths too weak to have been found, beside known ones of this energy.
    double hidden_energy(double energy) const;
    /// What they leave of an observation beyond its noise.
    double excess() const { return d_step.excess; }
    /// What all paths, in use or not, would give for this report's pilots. The second column lacks
    /// the strongest.
    cmatrix foresee(const report& seen) const;

    struct moments {
        complex gain;
        wave_vector wave;
        double gain_variance; ///< from the noise, as are those of the cosines
        wave_vector wave_variance;
        double bias; ///< squared, from the path's not being steady
    };
    moments predict(const steady_path& path, double ahead) const;

    /// Starts afresh from the paths that a sounding showed.
    void restart(const estimate& found);
    void move_to(Index frame);
    /// The gains have jumped, and the reports so far say little of them.
    void discount();
    /// \param scores, sensitivities on the grid, as report_fit gives them
    void observe_bias(const cvector& scores, const rvector& sensitivities);
    /// Takes the report into the window, refits the paths, and adds or drops one. Returns whether
    /// that takes them into use or out of it.
    /// \param turn  takes the report to the paths' phase
    /// \param rival the energy by which the prediction in use has missed the report
    bool observe(const report& seen, complex turn, double noise_variance, double rival, bool moves);
    /// Takes the paths out of use, until they predict well again.
    void withdraw() { d_in_use = false; }
    /// Adds a report to the window, and leaves the fit to the next observe().
    void keep(const report& seen, complex turn, double noise_variance);
    /// What the fit would make of one more report, to first order and for the gains alone.
    /// \param residual of the report, in the window's phase
    void nudge(const cmatrix& pilots, const cvector& residual, double noise_variance);
    /// Whether a prediction that misses a report by this energy does as well as they usually do.
    bool is_usual(double missed, Index symbols, double noise_variance) const;

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_window, d_paths, d_step, d_record, d_bias, d_in_use, d_search_wait, d_refit_wait,
            d_searches);
    }

private:
    /// Means over the last reports of energies in them, in units of the noise's.
    struct record {
        double missed = 0.0,
               rival = 0.0;    ///< by the paths and, while they are unused, by the belief
        double foreseen = 0.0; ///< of all paths but the strongest
        double usual = 1.0,
               recent = 1.0; ///< missed, with the noise: slowly, and against that quickly
    };

    double bias_share(const steady_path& path) const;
    void judge(const report& seen, double noise_variance, double rival);
    void refit(bool moves);
    void search();
    rvector next_delays();

    const antenna_array& d_array;
    const band* const d_band;
    angle_spectrum d_grid;
    report_window d_window;
    std::vector<steady_path> d_paths;
    window_step d_step;
    record d_record;
    power_belief d_bias; // of the strongest path, as a share of its power
    bool d_in_use = false;
    Index d_search_wait = 0, d_refit_wait = 0; // reports
    Index d_searches = 0;
};

} // namespace gr::optipilot
