// SPDX-License-Identifier: GPL-3.0-or-later
#include "initial_access.h"

namespace gr::optipilot
{
namespace
{

/// Frames in a row that a user may miss before it is sought.
constexpr Index most_unheard = 4;
/// A frame's weight in the share of them that a user finds, and the share from which it counts as
/// heard. One who is synchronised finds a few on a wrong beam too.
constexpr double share_rate = 0.25, least_share = 0.4;
/// Reports after which the tracker knows more than the beam that found the user.
constexpr Index acquiring_reports = 48;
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
                                                            const pmt::pmt_t& feedback, Index age)
{
    user_state& user = d_users[formats::read_user(feedback)];
    const formats::frame_number frame = formats::read_frame(sent);
    user.noise_variance = formats::read_noise_variance(feedback).value_or(0.0);
    if (user.heard && frame < *user.heard) // the numbering has started again
        user.until = formats::no_frame;
    user.share += (user.heard ? share_rate : 1.0) * (1.0 - user.share);
    user.heard = frame;
    ++user.reports;
    const bool is_heard = user.share > least_share;
    if (frame <= user.until) {
        if (is_heard)
            user.until = std::max(user.until, frame + age + most_unheard);
        return std::nullopt;
    }
    const std::optional<formats::directions> swept = formats::read_sweep(sent);
    if (swept || is_heard) { // that beam stays until the reports on it have come back
        user.found = swept.value_or(formats::directions());
        user.reports = 0;
        user.until = frame + 2 * age + most_unheard;
    }
    return swept;
}

void initial_access::missed(Index user) { d_users[user].share *= 1.0 - share_rate; }

std::vector<formats::user_access> initial_access::describe(const tracker& known) const
{
    std::vector<formats::user_access> out;
    for (const user_state& user : d_users) {
        const auto number = static_cast<Index>(out.size());
        formats::user_access& one = out.emplace_back();
        one.heard_until = std::max<formats::frame_number>(user.until, 0);
        one.noise_variance = user.noise_variance;
        one.was_found = user.found.azimuths.size() > 0 && user.reports < acquiring_reports;
        append(one.likely, user.found.azimuths, user.found.elevations);
        append(one.likely, user.hinted.azimuths, user.hinted.elevations);
        if (user.heard)
            append(one.likely, known.azimuths(number), known.elevations(number));
    }
    return out;
}

} // namespace gr::optipilot
