// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/manifold.h"
#include "core/model/paths.h"
#include "core/self_calibration/gain_learner.h"
#include "member.h"

namespace gr::optipilot
{

/// The known direction of a user's strongest beam, until there are gains to anchor by it.
struct pending_anchor {
    wave_vector direction;
    Index user = 0;
    Index age = 0; // in reports

    /// Takes one report's turn. \return whether it is used up, or too old
    bool settle(const antenna_array& array, gain_learner& gains, const std::vector<member>& users)
    {
        // Paths move on. It waits for a scrambling to be noticed, and then for the first gains.
        constexpr Index noticing_reports = 16, learning_reports = 256;
        if (age++ > (gains.may_propose() ? learning_reports : noticing_reports) *
                        static_cast<Index>(users.size()))
            return true;
        if (!gains.is_engaged() || !users[user].is_acquired())
            return false;
        const estimate known = users[user].known->predict(0.0);
        if (known.gains.size() == 0)
            return false;
        // Paths that share a beam may cancel, so the beam decides and not their gains.
        const Index antennas = array.antennas();
        const cvector channel = known.channel.segment(known.subcarriers / 2 * antennas, antennas)
                                    .cwiseQuotient(gains.gains());
        gains.anchor(direction_at(acquire_paths(array, channel).cosines, 0, array.axes()),
                     direction);
        return true;
    }
};

} // namespace gr::optipilot
