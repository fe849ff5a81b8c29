// SPDX-License-Identifier: GPL-3.0-or-later
// The air's pulse: a root raised cosine at two samples a symbol.
#pragma once

#include "air_frame.h"

namespace gr::optipilot::air
{

using sample = std::complex<float>;

inline constexpr Index pulse_length = 33;
inline constexpr double roll_off = 0.35;

/// Of energy 1, so that the matched filter returns the symbols and leaves the noise's variance.
const rvector& pulse();

/// The most that a sample can reach, for symbols of modulus up to 1 and a pulse of these taps.
double overshoot_of(const rvector& taps);
/// The largest symbol that is sure to stay within `full_scale` between the symbols too.
double symbol_peak_for(double full_scale);

/// Samples from the start of the first symbol's pulse to the end of the last one's.
constexpr Index shaped_length(Index symbols)
{
    return samples_per_symbol * symbols + pulse_length - 1;
}

/// Writes shaped_length(count) samples, for symbols that lie `step` apart.
void shape(const sample* symbols, Index count, Index step, sample* out);

} // namespace gr::optipilot::air
