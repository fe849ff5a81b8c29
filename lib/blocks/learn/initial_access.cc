// SPDX-License-Identifier: GPL-3.0-or-later
#include "initial_access.h"

namespace gr::optipilot
{
namespace
{

/// Frames in a row that a user may miss before it is sought.
constexpr Index most_unheard = 4;
/// Directions that are tried first. With more, each would be tried too rarely to gain on a sweep.
constexpr Index most_likely = 6;

void append(formats::directions& all, const rvector& azimuths, const rvector& elevations)
{
    const Index count = std::min(azimuths.size(), most_likely - all.azimuths.size());
    all.azimuths.conservativeResize(all.azimuths.size() + count);
    all.azimuths.tail(count) = azimuths.head(count);
    all.elevations.conservativeResizeLike(rvector::Zero(all.azimuths.size()));
    if (elevations.size() > 0)
        all.elevations.tail(count) = elevations.head(count);
}

} // namespace

std::optional<formats::directions> initial_access::reported(const pmt::pmt_t& sent,
                                                            const pmt::pmt_t& feedback)
{
    user_state& user = d_users[formats::read_user(feedback)];
    const formats::frame_number frame = formats::read_frame(sent);
    user.noise_variance = formats::read_noise_variance(feedback).value_or(0.0);
    const bool was_silent = !user.heard || frame > *user.heard + most_unheard + 1;
    user.heard = frame;
    if (!was_silent)
        return std::nullopt;
    const std::optional<formats::directions> swept = formats::read_sweep(sent);
    user.found = swept.value_or(formats::directions());
    return swept;
}

std::vector<formats::user_access> initial_access::describe(const tracker& known, Index age) const
{
    std::vector<formats::user_access> out;
    for (const user_state& user : d_users) {
        const auto number = static_cast<Index>(out.size());
        formats::user_access& one = out.emplace_back();
        one.heard_until = user.heard ? *user.heard + age + most_unheard : 0;
        one.noise_variance = user.noise_variance;
        one.was_found = user.found.azimuths.size() > 0;
        append(one.likely, user.found.azimuths, user.found.elevations);
        append(one.likely, user.hinted.azimuths, user.hinted.elevations);
        if (user.heard)
            append(one.likely, known.azimuths(number), known.elevations(number));
    }
    return out;
}

} // namespace gr::optipilot
