// SPDX-License-Identifier: GPL-3.0-or-later
// Frames, users, azimuths and feedback.
#include "formats.h"

#include "values.h"

namespace gr::optipilot::formats
{
namespace
{

pmt::pmt_t with_noise(const pmt::pmt_t& message, std::optional<double> variance)
{
    return variance ? pmt::acons(name::noise_variance, pmt::from_double(*variance), message)
                    : message;
}

rvector read_angles(const pmt::pmt_t& value, const pmt::pmt_t& key)
{
    const cvector angles = read_numbers(value, key);
    if (!angles.imag().isZero(0.0))
        refuse(key, " holds complex numbers; expected real ones");
    return angles.real();
}

} // namespace

frame_number read_frame(const pmt::pmt_t& message) { return read_count(message, name::frame); }

Index read_user(const pmt::pmt_t& message)
{
    return find(message, name::user) ? read_count(message, name::user) : 0;
}

pmt::pmt_t with_user(const pmt::pmt_t& message, Index user)
{
    return user == 0 ? message : with(message, {{name::user, write_count(user)}});
}

pmt::pmt_t with_user(const pmt::pmt_t& estimate, Index user, Index users)
{
    return with(estimate, {{name::user, write_count(user)}, {name::users, write_count(users)}});
}

Index read_leaver(const pmt::pmt_t& message)
{
    return read_count(pmt::is_pair(message) ? message : dictionary({{name::user, message}}),
                      name::user);
}

pmt::pmt_t write_azimuths(const rvector& azimuths, const rvector& elevations)
{
    const pmt::pmt_t numbers = write_reals(azimuths);
    return elevations.isZero(0.0)
               ? numbers
               : with_elevations(dictionary({{name::azimuths, numbers}}), elevations);
}

pmt::pmt_t with_elevations(const pmt::pmt_t& message, const rvector& elevations)
{
    return elevations.isZero(0.0) ? message
                                  : with(message, {{name::elevations, write_reals(elevations)}});
}

directions read_azimuths(const pmt::pmt_t& value)
{
    directions out;
    pmt::pmt_t numbers = find(value, name::azimuths);
    if (numbers) {
        if (const pmt::pmt_t gains = find(value, name::gains))
            out.gains = read_numbers(gains, name::gains);
        if (const pmt::pmt_t elevations = find(value, name::elevations))
            out.elevations = read_angles(elevations, name::elevations);
        out.frame = as_count(find(value, name::frame)).value_or(no_frame);
    } else if (pmt::is_pair(value) && pmt::is_pair(pmt::car(value)) &&
               !pmt::is_uniform_vector(pmt::cdr(value))) {
        require(value, name::azimuths);
    }
    if (!numbers) // bare numbers, or the (name . value) of a GUI widget, or a PDU
        numbers = pmt::is_pair(value) ? pmt::cdr(value) : value;
    out.azimuths = read_angles(numbers, name::azimuths);
    return out;
}

pmt::pmt_t write_frame_tag(const frame_tag& tag)
{
    pmt::pmt_t out = dictionary({{name::frame_length, write_count(tag.frame_length)},
                                 {name::pilot_length, write_count(tag.pilot_length)},
                                 {name::frame, write_count(tag.frame)}});
    if (tag.idle)
        out = pmt::acons(name::idle, pmt::PMT_T, out);
    if (tag.phase_wander)
        out = pmt::acons(name::phase_wander, pmt::from_double(*tag.phase_wander), out);
    return with_noise(out, tag.noise_variance);
}

frame_tag read_frame_tag(const pmt::pmt_t& value)
{
    frame_tag tag{read_frame(value), read_count(value, name::pilot_length),
                  read_count(value, name::frame_length), flag(value, name::idle),
                  read_noise_variance(value)};
    if (find(value, name::phase_wander))
        tag.phase_wander =
            check_between("phase_wander", read_number(value, name::phase_wander), 0.0, 1.0);
    check_range("frame_length", tag.frame_length, 1, frame_length_limit);
    check_range("pilot_length", tag.pilot_length, 0, tag.frame_length);
    return tag;
}

pmt::pmt_t write_feedback(frame_number frame, const std::vector<std::complex<float>>& observations,
                          std::optional<double> noise_variance)
{
    return with_noise(
        dictionary({{name::observations, pmt::init_c32vector(observations.size(), observations)},
                    {name::frame, write_count(frame)}}),
        noise_variance);
}

std::optional<double> read_noise_variance(const pmt::pmt_t& message)
{
    if (!find(message, name::noise_variance))
        return std::nullopt;
    const double variance = read_number(message, name::noise_variance);
    check_noise_variance(variance);
    return variance;
}

pmt::pmt_t write_loss(frame_number frame)
{
    return dictionary({{name::lost, pmt::PMT_T}, {name::frame, write_count(frame)}});
}

bool is_loss(const pmt::pmt_t& message) { return flag(message, name::lost); }

cvector read_observations(const pmt::pmt_t& message)
{
    return read_numbers(require(message, name::observations), name::observations);
}

} // namespace gr::optipilot::formats
