// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages/formats.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::optipilot
{

/// Follows the `sent` records, whose numbers may skip or start again, for a tracker that only
/// counts frames. It also measures how old a design is when it is sent.
class frame_clock
{
public:
    /// Takes the next record, and returns how many frames went by unannounced before it.
    Index pass(const pmt::pmt_t& sent)
    {
        const formats::frame_number before = std::exchange(d_frame, formats::read_frame(sent));
        measure_age(sent);
        return before == formats::no_frame ? 0
                                           : std::clamp<Index>(d_frame - before - 1, 0, longest);
    }

    /// The number of the newest frame that has passed.
    formats::frame_number frame() const { return d_frame; }
    /// Frames from an outcome to the frame that carries the design made from it: 1 or more.
    Index age() const { return std::lround(d_age.value_or(1.0)); }

private:
    /// Frames of a gap or an age. A report is kept no longer, so more would tell nothing new.
    static constexpr Index longest = 1024;
    /// Frames that a free-running age is averaged over: several trips round a usual loop.
    static constexpr double smoothing = 16.0;

    /// More than the frames that a slow receiver's driver hands over at once.
    static constexpr Index most_repeats = 96;

    void measure_age(const pmt::pmt_t& sent)
    {
        const formats::frame_number after = formats::read_after(sent);
        if (after == formats::no_frame || after >= d_frame || formats::is_overdue(sent))
            return;
        // While no feedback comes, one design grows ever older. That says nothing of the next.
        d_repeats = std::exchange(d_after, after) == after ? d_repeats + 1 : 0;
        if (d_repeats > most_repeats && !formats::is_lockstep(sent))
            return d_age.reset();
        const auto age = static_cast<double>(std::min<Index>(d_frame - after, longest));
        d_age = !d_age || formats::is_lockstep(sent) ? age : *d_age + (age - *d_age) / smoothing;
    }

    formats::frame_number d_frame = formats::no_frame, d_after = formats::no_frame;
    Index d_repeats = 0; // of the design that follows d_after
    std::optional<double> d_age;
};

} // namespace gr::optipilot
