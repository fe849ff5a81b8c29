// SPDX-License-Identifier: GPL-3.0-or-later
// Estimates, truths and the errors between them.
#include "values.h"

namespace gr::optipilot::formats
{

pmt::pmt_t write_estimate(const estimate& result, const pmt::pmt_t& sent, const std::string& state)
{
    pmt::pmt_t out = dictionary({{name::pilots, require(sent, name::pilots)},
                                 {name::lockstep, pmt::from_bool(is_lockstep(sent))},
                                 {name::noise_variance, pmt::from_double(result.noise_variance)},
                                 {name::predicted_error, pmt::from_double(result.predicted_error)},
                                 {name::azimuths, write_azimuths(result.azimuths)},
                                 {name::gains, write_samples(result.gains)},
                                 {name::channel, write_samples(result.channel)},
                                 {name::frame, write_count(read_frame(sent))}});
    out = with_elevations(out, result.elevations);
    if (result.subcarriers > 1)
        out = with(out, {{name::delays, write_reals(result.delays)},
                         {name::subcarriers, write_count(result.subcarriers)}});
    return state.empty() ? out : with(out, {{name::state, pmt::intern(state)}});
}

bool has_channel(const pmt::pmt_t& message) { return find(message, name::channel) != nullptr; }

cvector read_channel(const pmt::pmt_t& message, Index antennas, Index subcarriers)
{
    cvector channel = read_numbers(require(message, name::channel), name::channel);
    if (channel.size() != antennas * subcarriers)
        refuse("channel has ", channel.size(), " entries, and this block has ", antennas,
               " antennas", subcarriers > 1 ? text(" on ", subcarriers, " subcarriers") : "");
    check_finite("channel", channel);
    return channel;
}

complex air_scale(const pmt::pmt_t& estimate, const cvector& channel, const cvector& truth)
{
    const double energy = channel.squaredNorm();
    return find(estimate, name::reported_noise_variance) && energy > 0.0
               ? channel.dot(truth) / energy
               : 1.0;
}

pmt::pmt_t write_truth(frame_number frame, const Eigen::VectorXcf& channel, double noise_variance,
                       const std::optional<directions>& paths)
{
    pmt::pmt_t out = dictionary({{name::noise_variance, pmt::from_double(noise_variance)},
                                 {name::channel, write_samples(channel)},
                                 {name::frame, write_count(frame)}});
    if (paths)
        out = with_elevations(out, paths->elevations);
    if (paths && paths->delays.size() > 0)
        out = with(out, {{name::delays, write_reals(paths->delays)}});
    return paths ? with(out, {{name::azimuths, write_azimuths(paths->azimuths)},
                              {name::gains, write_samples(paths->gains.value())}})
                 : out;
}

std::optional<directions> read_paths(const pmt::pmt_t& message)
{
    if (!find(message, name::azimuths) || !find(message, name::gains))
        return std::nullopt;
    directions paths = read_azimuths(message);
    check_azimuths(paths.azimuths);
    check_elevations(paths.elevations, paths.azimuths.size());
    const Index count = paths.azimuths.size();
    check_gains(*paths.gains, count, paths.gains->size() == 2 * count ? 2 : 1);
    if (const pmt::pmt_t delays = find(message, name::delays))
        paths.delays = read_numbers(delays, name::delays).real();
    return paths;
}

pmt::pmt_t write_error(const frame_error& error)
{
    return dictionary({{name::pilot_length, write_count(error.pilot_length)},
                       {name::predicted_error, pmt::from_double(error.predicted_error)},
                       {name::crb, pmt::from_double(error.crb)},
                       {name::energy, pmt::from_double(error.energy)},
                       {name::error, pmt::from_double(error.error)},
                       {name::frame, write_count(error.frame)}});
}

} // namespace gr::optipilot::formats
