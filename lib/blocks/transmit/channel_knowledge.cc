// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_knowledge.h"

#include "core/numeric/checks.h"
#include "core/precoding/precoding.h"

#include <gnuradio/optipilot/core/users.h>

#include <utility>

namespace gr::optipilot
{
namespace
{

bool is_direction(const Eigen::Ref<const cmatrix>& channel)
{
    const double norm = channel.norm();
    return norm > 0.0 && std::isfinite(norm);
}

} // namespace

channel_knowledge::channel_knowledge(Index antennas, Index users)
    : d_known{cmatrix::Zero(antennas, users), rvector::Zero(users)}, d_forecasts(users),
      d_in_use{d_known.channels, rvector::Constant(users, NAN), rvector::Constant(users, NAN)}
{
}

void channel_knowledge::take_channels(const pmt::pmt_t& message)
{
    formats::user_channels known = d_known;
    if (!formats::read_channels(message, known))
        return;
    if (d_forecasts.size() == 1 && !is_direction(known.channels))
        refuse("channel has norm ", known.channels.norm(), "; expected a direction to send in");
    d_known = std::move(known);
    d_changed = true;
    if (formats::find(message, formats::name::channels))
        return d_forecasts.assign(d_forecasts.size(), std::nullopt);
    // A tracker's estimate may arrive after the design that was made from it.
    auto& older = d_forecasts[formats::read_user(message)];
    const formats::frame_number frame = formats::read_timed_frame(message);
    if (older && (frame == formats::no_frame || frame > older->frame))
        older.reset();
}

void channel_knowledge::take_forecasts(const pmt::pmt_t& message)
{
    const cmatrix& known = d_known.channels;
    for (formats::user_forecast& one : formats::read_forecasts(message, known.rows(), known.cols()))
        d_forecasts[one.user] = std::move(one);
}

bool channel_knowledge::move_to(formats::frame_number frame)
{
    bool changed = std::exchange(d_changed, false);
    for (Index user = 0; user < d_known.channels.cols(); ++user) {
        auto channel = d_in_use.channels.col(user);
        const auto& told = d_forecasts[user];
        if (!told) {
            channel = d_known.channels.col(user);
            d_in_use.ages[user] = d_in_use.errors[user] = NAN;
            continue;
        }
        const double age = static_cast<double>(frame) - static_cast<double>(told->frame);
        const cvector predicted = told->outlook.channel(age);
        if (is_direction(predicted))
            channel = predicted;
        else if (!is_direction(channel)) // there is no last beam to keep
            channel = d_known.channels.col(user);
        d_in_use.ages[user] = age;
        d_in_use.errors[user] = told->outlook.error(age);
        changed = true;
    }
    return changed;
}

cmatrix channel_knowledge::weights() const
{
    const cmatrix& channels = d_in_use.channels;
    if (channels.cols() > 1)
        return zero_forcing_weights(channels, d_known.noise_variances);
    return is_direction(channels) ? maximum_ratio(channels) : channels;
}

} // namespace gr::optipilot
