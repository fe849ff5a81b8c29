// SPDX-License-Identifier: GPL-3.0-or-later
// Finding an air frame's preamble in matched-filtered samples, and measuring the link on it.
#pragma once

#include "sampling.h"

#include <vector>

namespace gr::optipilot::air
{

/// Samples that reading a lead needs before its first symbol and after its last.
inline constexpr Index margin = 2 * reach;
inline constexpr Index lead_span = samples_per_symbol * lead_length + margin;

/// For each of `count` starts, the share of the energy that matches the preamble segment by
/// segment: 1/16 for noise and near 1 for a frame, whatever the level and the beams' gains.
Eigen::ArrayXf preamble_match(const sample* samples, Index count);

struct lead_fit {
    header fields;
    double start = 0.0;     ///< of the first symbol, as a fractional index
    double frequency = 0.0; ///< cycles a symbol
    double frequency_deviation = 0.0;
    double noise_variance = 0.0;
    double power = 0.0; ///< of the received lead, without the noise
};

/// Fits timing, frequency and the beams' gains to the preamble, decodes the header, and fits again
/// to both. Nothing if there is no good header.
///
/// \param start  to within a sample
/// \param period samples from one symbol to the next
/// \param frequency of the frames before, which spares a search if it still fits
std::optional<lead_fit> fit_lead(const sample* samples, double start, double period,
                                 std::optional<double> frequency, header_codec& codec);

/// For a frame too weak to decode, at a known time and frequency: the candidate header that fits
/// best, if it stands out of the noise and fits as well as the preamble does.
std::optional<lead_fit> fit_expected_lead(const sample* samples, double start, double period,
                                          double frequency, const std::vector<header>& candidates,
                                          header_codec& codec);

} // namespace gr::optipilot::air
