// SPDX-License-Identifier: GPL-3.0-or-later
// The antennas' gains g from estimates of h = g∘(a few plane waves), whose directions are unknown.
// They are the gains that make those channels sparsest, and hold up to a slope of the phases.
#pragma once

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

struct channel_snapshot {
    cvector channel; ///< of norm 1
    double error;    ///< its expected square

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(channel, error);
    }
};

/// Whether more is left of it after a few plane waves than a calibrated array would leave.
bool is_scrambled(const antenna_array& array, const cvector& channel);

struct blind_gains {
    cvector gains; ///< of mean power 1
    /// By how many dB they make the snapshots likelier, for each antenna, than the known gains do.
    double lead_db;
    /// Whether they have the known gains' slope. If not, the two have nothing in common.
    bool continues;
    /// Whether they give both polarisations one slope, where the known gains have two.
    bool joins_polarizations = false;
};
blind_gains fit_blindly(const antenna_array& array, const std::vector<channel_snapshot>& snapshots,
                        const cvector& known);

} // namespace gr::optipilot
