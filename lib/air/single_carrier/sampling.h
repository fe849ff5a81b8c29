// SPDX-License-Identifier: GPL-3.0-or-later
// From matched-filtered samples to symbols, at any timing and frequency.
#pragma once

#include "pulse.h"

namespace gr::optipilot::air
{

/// Samples to each side that an interpolated one is made from. Two more may be read.
inline constexpr Index reach = 6;

/// Symbol t lies at the fractional index start + period·t.
struct symbol_clock {
    double start, period;

    double at(Index symbol) const { return start + period * static_cast<double>(symbol); }
};

enum class derivative { none, by_time };

/// The band-limited signal, or its slope for each sample, at symbols `first` and on. No result
/// depends on `first` or `count`.
/// \param origin the index of samples[0]
void interpolate(const sample* samples, std::int64_t origin, const symbol_clock& clock, Index first,
                 Index count, sample* out, derivative what = derivative::none);

/// Multiplies symbol t by exp(−j·2π·frequency·t). No result depends on `first` or `count`.
void derotate(double frequency, Index first, Index count, sample* symbols);

} // namespace gr::optipilot::air
