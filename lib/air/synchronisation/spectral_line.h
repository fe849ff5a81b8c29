// SPDX-License-Identifier: GPL-3.0-or-later
// Finding a steady tone among other values. Frequencies are in cycles a value.
#pragma once

#include "sampling.h"

namespace gr::optipilot::air
{

using values_view = Eigen::Ref<const Eigen::ArrayXcf>;

/// exp(j·2π·frequency·t), for t from `first` on.
Eigen::ArrayXcf wave(double frequency, Index first, Index count);

struct line_fit {
    double frequency;
    double energy; ///< of the values, that a line there explains
};

/// The highest peak of the periodogram, off its grid.
line_fit strongest_line(const values_view& values);

/// Newton's step towards the nearest peak, for values from which a line's wave has been taken out.
double step_to_peak(const values_view& derotated);

/// Subtracts the best line of this frequency.
void remove_line(double frequency, Eigen::Ref<Eigen::ArrayXcf> values);

} // namespace gr::optipilot::air
