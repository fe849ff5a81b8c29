// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/spectrum.h"
#include "innovation.h"

namespace gr::optipilot
{

/// A state that has been changed to explain a report, and the report against it.
struct explanation {
    channel_state state;
    innovation left;
    double penalty = 0.0;      ///< the negative logarithm of the change's prior odds
    bool stepped = false;      ///< the state has been scaled
    double interference = 0.0; ///< the variance of what is left unexplained in each observation
    Index births = 0;          ///< the last so many paths are new
    bool persisted = false;    ///< interference has been taken into the state

    double cost() const { return left.cost() + penalty; }
};

/// The |ĝ|² over its variance from which one report shows a new path in one of so many cells.
double sudden_threshold(Index cells);

/// Whether the residual is larger, or smaller, than chance would make it (12).
bool is_too_large(const innovation& left);
bool is_too_small(const innovation& left);

/// Puts down to interference what is too large in the residual.
explanation with_interference(explanation from, const measurement& data);

/// Takes the likeliest cause of a report that was not foreseen (12): a step in the level, a jump of
/// the gains, new paths or interference.
/// \param cells the places that a new path may have
void explain(explanation& best, const measurement& data, angle_spectrum& grid, Index cells);

/// Takes the interference for a lasting rise of the scatter and, unless that is given, the noise.
/// \param is_first whether there has been no report before
void accept_interference(explanation& best, const measurement& data, bool is_first);

} // namespace gr::optipilot
