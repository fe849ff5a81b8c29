// SPDX-License-Identifier: GPL-3.0-or-later
// Designs and `sent` records.
#include "core/model/user_checks.h"
#include "values.h"

namespace gr::optipilot::formats
{
namespace
{

Index symbols_in(const pmt::pmt_t& samples, Index antennas)
{
    if (!pmt::is_c32vector(samples))
        refuse("pilots is ", describe(samples), "; expected a complex64 vector");
    const auto size = static_cast<Index>(pmt::length(samples));
    if (size == 0 || size % antennas != 0)
        refuse("pilots has ", size, " samples; expected whole symbols of ", antennas, " antennas");
    return size / antennas;
}

} // namespace

pmt::pmt_t write_design(const cmatrix& pilots, const rvector& azimuths, frame_number after,
                        bool once, const cvector& channel)
{
    pmt::pmt_t out = dictionary({{name::azimuths, write_azimuths(azimuths)},
                                 {name::antennas, write_count(pilots.rows())},
                                 {name::pilots, write_samples(pilots)}});
    if (after != no_frame)
        out = with(out, {{name::after, write_count(after)}});
    if (channel.size() > 0)
        out = with(out, {{name::channel, write_samples(channel)}});
    return once ? with(out, {{name::once, pmt::PMT_T}}) : out;
}

design read_design(const pmt::pmt_t& value, Index antennas)
{
    const pmt::pmt_t samples = require(value, name::pilots);
    if (!pmt::is_dict(value))
        refuse("the design is a list; expected a dictionary");
    if (find(value, name::antennas) && read_count(value, name::antennas) != antennas)
        refuse("the pilots are for ", read_count(value, name::antennas),
               " antennas, and this block has ", antennas);
    design out{value, nullptr, symbols_in(samples, antennas), flag(value, name::once),
               flag(value, name::measure)};
    std::size_t size = 0;
    out.samples = pmt::c32vector_elements(samples, size);
    const Eigen::Map<const Eigen::MatrixXcf> pilots(out.samples, antennas, out.length);
    if (!std::isfinite(pilots.squaredNorm()))
        check_finite("pilots", pilots.cast<complex>());
    return out;
}

design with_pilots(const design& old, const cmatrix& pilots)
{
    return read_design(with(old.message, {{name::pilots, write_samples(pilots)}}), pilots.rows());
}

frame_number read_after(const pmt::pmt_t& value)
{
    return as_count(find(value, name::after)).value_or(no_frame);
}

frame_number read_timed_frame(const pmt::pmt_t& design)
{
    return find(design, name::lockstep) ? as_count(find(design, name::frame)).value_or(no_frame)
                                        : no_frame;
}

pmt::pmt_t without_forecasts(const pmt::pmt_t& design)
{
    return without(without(design, name::forecasts), name::access);
}

pmt::pmt_t write_sent(const pmt::pmt_t& design, frame_number frame, bool lockstep)
{
    return with(without_forecasts(design),
                {{name::lockstep, pmt::from_bool(lockstep)}, {name::frame, write_count(frame)}});
}

cmatrix read_pilots(const pmt::pmt_t& message, Index antennas)
{
    const design pilots = read_design(message, antennas);
    return Eigen::Map<const Eigen::MatrixXcf>(pilots.samples, antennas, pilots.length)
        .cast<complex>();
}

Index read_pilot_length(const pmt::pmt_t& message, Index antennas)
{
    return symbols_in(require(message, name::pilots), antennas);
}

pmt::pmt_t as_overdue(const pmt::pmt_t& design)
{
    return with(design, {{name::overdue, pmt::PMT_T}});
}

bool is_overdue(const pmt::pmt_t& sent) { return flag(sent, name::overdue); }

bool is_lockstep(const pmt::pmt_t& message) { return flag(message, name::lockstep); }

pmt::pmt_t with_channels(const pmt::pmt_t& design, const user_channels& known)
{
    return with(design, {{name::channels, write_samples(known.channels)},
                         {name::noise_variances, write_reals(known.noise_variances)}});
}

bool read_channels(const pmt::pmt_t& message, user_channels& known)
{
    const Index antennas = known.channels.rows(), users = known.channels.cols();
    if (const pmt::pmt_t all = find(message, name::channels)) {
        const cvector channels = read_numbers(all, name::channels);
        if (channels.size() != antennas * users)
            refuse("channels has ", channels.size(), " entries, and this block has ", antennas,
                   " antennas and users = ", users, "; give it the tracker's numbers");
        check_finite("channels", channels);
        const rvector noises =
            read_numbers(require(message, name::noise_variances), name::noise_variances).real();
        if (noises.size() != users)
            refuse("there are ", noises.size(), " noise variances for ", users,
                   " users; expected one for each");
        for (const double noise : noises)
            check_noise_variance(noise);
        known = {channels.reshaped(antennas, users), noises};
        return true;
    }
    if (!has_channel(message))
        return false;
    const Index user = check_user(read_user(message), users);
    known.channels.col(user) = read_channel(message, antennas);
    const double noise =
        find(message, name::noise_variance) ? read_number(message, name::noise_variance) : 0.0;
    known.noise_variances[user] = std::isnan(noise) ? 0.0 : noise;
    if (users > 1) // one user's weights do not depend on it
        check_noise_variance(known.noise_variances[user]);
    return true;
}

} // namespace gr::optipilot::formats
