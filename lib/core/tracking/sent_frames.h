// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <deque>
#include <optional>

namespace gr::optipilot
{

/// Tells a report's frame from its pilots, for callers who do not count frames.
class sent_frames
{
public:
    void add(Index frame, const cmatrix& pilots)
    {
        d_frames.emplace_back(frame, fingerprint(pilots));
        if (d_frames.size() > longest_delay)
            d_frames.pop_front();
    }

    /// Where the same pilots were sent in several frames, the first after `newest_report`. A match
    /// that is not after it counts only if it is the only one: other pilots are sent again.
    std::optional<Index> find(const cmatrix& pilots, Index newest_report) const
    {
        const complex wanted = fingerprint(pilots);
        std::optional<Index> overtaken;
        int earlier = 0;
        for (const auto& [frame, known] : d_frames) {
            if (std::norm(known - wanted) > 1e-10) // which allows a passage through complex64
                continue;
            if (frame > newest_report)
                return frame;
            overtaken = frame;
            ++earlier;
        }
        return earlier == 1 && *overtaken < newest_report && pilots.cols() < pilots.rows()
                   ? overtaken
                   : std::nullopt;
    }

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_frames);
    }

private:
    static constexpr std::size_t longest_delay = 512; // frames

    /// A sum over the last symbol, with weights that have no pattern.
    static complex fingerprint(const cmatrix& pilots)
    {
        complex sum = static_cast<double>(pilots.cols());
        for (Index n = 0; n < pilots.rows(); ++n)
            sum += static_cast<double>(n * n % 7 - 2) * pilots(n, pilots.cols() - 1);
        return sum;
    }

    std::deque<std::pair<Index, complex>> d_frames;
};

} // namespace gr::optipilot
