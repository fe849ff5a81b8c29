// SPDX-License-Identifier: GPL-3.0-or-later
// Finding preambles in a radio's samples, at any level and any carrier offset.
#pragma once

#include "sampling.h"

#include <optional>

namespace gr::optipilot::air
{

/// Samples from the first sign of a preamble to its strongest ray, at most.
inline constexpr Index peak_width = 16;
/// Starts that one search may try. It then reads no further than the end of a lead at the first.
inline constexpr Index search_batch = 224;

/// Samples that a search of so many starts reads.
constexpr Index search_span(Index starts)
{
    return starts + peak_width + samples_per_symbol * preamble_length + 2;
}

struct preamble_sighting {
    std::int64_t start; ///< to within a sample
    double frequency;   ///< cycles a sample, rough, and up to a multiple of ½
};

/// The first likely preamble that starts among these. Noise gives one in some 10⁵ samples.
std::optional<preamble_sighting> find_preamble(const sample_window& samples, std::int64_t from,
                                               Index starts);

} // namespace gr::optipilot::air
