// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/design/error_map.h"
#include "core/model/delay_grid.h"
#include "core/model/spectrum.h"
#include "innovation.h"

#include <deque>

namespace gr::optipilot
{

/// Adds up the evidence for paths that no single report shows, in each cell of a grid of
/// directions and delays: from energies alone (14), and coherently for each Doppler shift (15).
class path_search
{
public:
    /// The array and the band must outlive it.
    path_search(const antenna_array& array, const band* ofdm);

    /// The pilots' energy in a frame, which sets the weakest path that is sought.
    void set_energy(double energy) { d_energy = energy; }
    /// That path's power, in noise variances: all of that energy shows it at 0 dB.
    double weakest_power() const { return 1.0 / d_energy; }
    /// The directions and delays that can be told apart.
    Index cells() const;
    Index reports() const { return d_reports; }
    angle_spectrum& grid() const { return d_grid; }

    /// What one report has of each direction.
    struct look {
        Index frame;
        cmatrix scores; ///< over a band, a column for each pilot, whose delay is yet to be undone
        rvector information; ///< their variance
        /// By direction and delay, and at the report's likeliest phase: |score|², and the highest
        /// over its variance. They are not kept.
        rmatrix energies = {};
        double efficiency = 0.0, highest = 0.0;

        template <typename Archive>
        void exchange(Archive& all)
        {
            all(frame, scores, information);
        }
    };
    /// Correlates what a state leaves of a report with every cell.
    look look_at(Index frame, const measurement& data, const innovation& left) const;
    void add(look seen, double noise);
    /// The best-founded path, if there is enough evidence for one, which is then used up.
    std::optional<new_path> detect(Index frame, double noise);

    /// A path is as likely as not near this place, which may lack its delay.
    void suspect(const rvector& place);
    /// Forgets the evidence near this place, which a path now explains.
    void clear(const rvector& place);
    /// Drops all evidence.
    void restart();
    /// Drops the coherent evidence, as after a step in the level.
    void forget_phases() { d_window.clear(); }

    /// A path in this cell, of which nothing else is known.
    new_path path_at(Index bin, Index delay) const;
    /// The likeliest path, with its expected power in noise variances.
    std::pair<new_path, double> best_guess() const;
    /// The expected energy of the paths that have not been found (20).
    /// \param snr the channel's energy; both are in noise variances
    double hidden_energy(double snr) const;
    /// Where to look, and how brightly.
    void describe(error_map& out, double snr) const;

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_odds[0], d_odds[1], d_odds[2], d_window, d_reports);
    }

private:
    static constexpr int levels = 3;

    double power_at(int level) const;
    /// That power, or less if a path is unlikely to be so strong in a channel of this energy.
    double worth_at(int level, double snr) const;
    float prior() const;
    rvector place_of(Index bin, Index delay) const;
    /// The strongest steady path at this cell, and its |ĝ|² over its variance.
    std::pair<new_path, double> fit_doppler(Index frame, Index bin, Index delay) const;

    const antenna_array& d_array;
    const band* d_band;
    mutable angle_spectrum d_grid; // whose buffers are scratch
    delay_grid d_delays;
    double d_energy = 1.0;
    std::array<Eigen::ArrayXXf, levels> d_odds; // by direction and delay, for each power
    std::deque<look> d_window;
    Index d_reports = 0;
    mutable cmatrix d_undoing; // of the last pilots' length
};

} // namespace gr::optipilot
