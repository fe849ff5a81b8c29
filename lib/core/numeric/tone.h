// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// A complex sinusoid, for series that run from the newest sample back. Each series is a column.
struct tone {
    static constexpr Index longest_series = 128;

    cvector amplitudes; ///< at the newest sample
    double frequency;   ///< in radians a sample

    cmatrix series(Index length) const;
};

/// The one tone that leaves least of the series: the peak of their summed periodograms.
tone strongest_tone(const cmatrix& series);

} // namespace gr::optipilot
