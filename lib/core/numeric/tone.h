// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// A complex sinusoid, for series that run from the newest sample back.
struct tone {
    static constexpr Index longest_series = 128;

    complex amplitude; ///< at the newest sample
    double frequency;  ///< in radians a sample

    cvector series(Index length) const;
};

/// The one tone that leaves least of the series: the peak of its periodogram.
tone strongest_tone(const cvector& series);

} // namespace gr::optipilot
