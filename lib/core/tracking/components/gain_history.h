// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numeric/tone.h"
#include "fading_gain.h"

#include <array>
#include <optional>

namespace gr::optipilot
{

/// The recent estimates of a gain, one for each frame. They show whether its fading is the beat of
/// two steady paths (16). The innovations cannot: the filter follows the beat, and leaves none of
/// it.
class gain_history
{
public:
    /// Call it before the gain advances. Frames without a report get the gain's prediction.
    void advance(const fading_gain& gain, double frames);
    /// Takes the estimate of the newest frame.
    void record(const fading_gain& gain) { store(0, gain.value()); }
    void clear() { d_length = 0; }

    struct beat {
        std::array<tone, 2> tones;
        double variance;  ///< of each one's amplitude
        double bandwidth; ///< the narrowest that so many frames show
    };
    std::optional<beat> find_beat(const fading_gain& gain) const;

private:
    void store(Index age, const jones_vector& gains);

    // For each polarisation, the newest first.
    std::array<std::array<complex, tone::longest_series>, 2> d_values = {};
    Index d_length = 0;
};

} // namespace gr::optipilot
