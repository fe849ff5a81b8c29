// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/frame/pulse.h"

#include <array>

namespace gr::optipilot::air
{

/// Follows the phase through a payload whose constellation it is not told.
///
/// For each modulus it learns how well the fourth or eighth power of a symbol's phase keeps to one
/// value: for 16-QAM exactly on the inner and outer rings, and hardly on the middle one. Weighted
/// by that, the symbols measure the phase for a Kalman filter. Data with no such order measures
/// nothing, and is left as it is. The constellation must be its own mirror image, as all usual ones
/// are.
class phase_tracker
{
public:
    /// The references have just given the phase.
    /// \param wander of its random walk, in rad² a symbol
    void begin_frame(double wander);
    /// No result depends on how a frame is cut.
    void correct(sample* symbols, Index count);

private:
    static constexpr std::size_t rings = 128;
    static constexpr std::array<float, 2> orders{4.0f, 8.0f};

    struct ring {
        float count = 0.0f;
        std::array<float, 2> cosines{}, squared_sines{}; // sums, for each order
        float mean = 0.0f, weight = 0.0f;                // for the order in use
    };

    void measure(sample* symbols, Index count);
    void learn(ring& own, const std::array<sample, 2>& powers);
    void update_phase();
    void judge_start();
    void update_weights();

    std::array<ring, rings> d_rings;
    std::size_t d_order = 0;
    Index d_learnt = 0, d_blocks = 0; // symbols and blocks in all
    bool d_disagrees = false;         // the last block

    double d_phase = 0.0, d_variance = 0.0, d_wander = 0.0;
    sample d_turn = 1.0f;
    Index d_block_length = 1, d_in_block = 0;
    Index d_in_frame = 0, d_bad_starts = 0; // symbols, as far as they are anchored; frames in a row
    float d_start_agreement = 0.0f;
    sample d_sum;
    float d_expected = 0.0f; // of d_sum, with no error in the phase
};

} // namespace gr::optipilot::air
