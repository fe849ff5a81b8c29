// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <array>
#include <optional>
#include <vector>

namespace gr::optipilot
{

/// Holds predictions against the estimates that later reports give, and so learns how fast they
/// really age, whether or not the channel fits a model.
class prediction_audit
{
public:
    /// The frames ahead for which it wants the next prediction.
    Index horizon() const { return horizons[turns[d_turn % turns.size()]]; }
    /// Takes that prediction, made in this frame.
    void add(Index frame, cvector channel);
    void check(Index frame, const cvector& estimate);

    /// By how much a prediction so many frames ahead misses the estimate of its frame, after the
    /// best complex scale. Nothing until that has been measured.
    std::optional<double> distance(double ahead) const;

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_waiting, d_distances, d_turn);
    }

private:
    /// Frames. Others are interpolated. The middle one is the usual delay, and has every other
    /// turn.
    static constexpr std::array<Index, 3> horizons = {2, 8, 32};
    static constexpr std::array<std::size_t, 4> turns = {1, 0, 1, 2};

    struct entry {
        Index frame; // that is predicted
        std::size_t horizon;
        cvector channel;

        template <typename Archive>
        void exchange(Archive& all)
        {
            all(frame, horizon, channel);
        }
    };

    std::vector<entry> d_waiting;
    std::array<std::optional<double>, horizons.size()> d_distances;
    std::size_t d_turn = 0;
};

} // namespace gr::optipilot
