// SPDX-License-Identifier: GPL-3.0-or-later
#include "formats.h"

#include "core/model/user_checks.h"

#include <limits>

namespace gr::optipilot::formats
{
namespace
{

using entry = std::pair<const pmt::pmt_t&, pmt::pmt_t>;

/// For keys that all differ, which spares dict_add()'s search.
pmt::pmt_t dictionary(std::initializer_list<entry> entries)
{
    pmt::pmt_t out = pmt::make_dict();
    for (const auto& [key, value] : entries)
        out = pmt::acons(key, value, out);
    return out;
}

std::string describe(const pmt::pmt_t& value)
{
    constexpr std::size_t longest = 40;
    if (!value)
        return "missing";
    if (pmt::is_uniform_vector(value))
        return text("a vector of ", pmt::length(value), " numbers of another type");
    if (pmt::is_pair(value) || pmt::is_vector(value) || pmt::is_tuple(value))
        return "a collection of something else";
    return text("'", pmt::write_string(value).substr(0, longest), "'");
}

pmt::pmt_t with(pmt::pmt_t message, std::initializer_list<entry> entries)
{
    for (const auto& [key, value] : entries) {
        const pmt::pmt_t old = find(message, key);
        if (old != value)
            message = old ? pmt::dict_add(message, key, value) : pmt::acons(key, value, message);
    }
    return message;
}

pmt::pmt_t require(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    if (pmt::pmt_t value = find(message, key))
        return value;
    refuse("no '", key, "' in ", pmt::is_dict(message) ? "this dictionary" : describe(message),
           "; expected a dictionary with that key");
}

bool flag(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = find(message, key);
    return value && pmt::eq(value, pmt::PMT_T);
}

std::optional<std::int64_t> as_count(const pmt::pmt_t& value)
{
    constexpr std::int64_t largest = std::int64_t{1} << 62;
    if (value && pmt::is_integer(value) && pmt::to_long(value) >= 0 &&
        pmt::to_long(value) < largest)
        return pmt::to_long(value);
    if (value && pmt::is_uint64(value) && pmt::to_uint64(value) < largest)
        return static_cast<std::int64_t>(pmt::to_uint64(value));
    return std::nullopt;
}

std::int64_t read_count(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = require(message, key);
    if (const auto count = as_count(value))
        return *count;
    refuse(key, " is ", describe(value), "; expected a whole number, 0 or more");
}

pmt::pmt_t write_count(std::int64_t count)
{
    return pmt::from_uint64(static_cast<std::uint64_t>(count));
}

template <typename Scalar>
cvector widen(const Scalar* (*elements)(pmt::pmt_t, std::size_t&), const pmt::pmt_t& value)
{
    std::size_t size = 0;
    const Scalar* data = elements(value, size);
    return Eigen::Map<const Eigen::VectorX<Scalar>>(data, static_cast<Index>(size))
        .template cast<complex>();
}

/// Numbers in any form that pmt.to_pmt() gives them.
cvector read_numbers(const pmt::pmt_t& value, const pmt::pmt_t& key)
{
    if (pmt::is_c32vector(value))
        return widen(pmt::c32vector_elements, value);
    if (pmt::is_c64vector(value))
        return widen(pmt::c64vector_elements, value);
    if (pmt::is_f32vector(value))
        return widen(pmt::f32vector_elements, value);
    if (pmt::is_f64vector(value))
        return widen(pmt::f64vector_elements, value);
    if (pmt::is_s32vector(value))
        return widen(pmt::s32vector_elements, value);
    if (pmt::is_s64vector(value))
        return widen(pmt::s64vector_elements, value);

    const auto number = [&](const pmt::pmt_t& item) -> complex {
        if (!pmt::is_number(item))
            refuse(key, " holds ", describe(item), "; expected numbers");
        return pmt::is_complex(item) ? pmt::to_complex(item) : pmt::to_double(item);
    };
    if (!pmt::is_vector(value) && !pmt::is_tuple(value))
        return cvector::Constant(1, number(value));
    cvector out(pmt::length(value));
    for (Index i = 0; i < out.size(); ++i)
        out[i] =
            number(pmt::is_tuple(value) ? pmt::tuple_ref(value, i) : pmt::vector_ref(value, i));
    return out;
}

pmt::pmt_t with_noise(const pmt::pmt_t& message, std::optional<double> variance)
{
    return variance ? with(message, {{name::noise_variance, pmt::from_double(*variance)}})
                    : message;
}

template <typename Matrix>
pmt::pmt_t write_samples(const Matrix& values)
{
    const Eigen::MatrixXcf samples = values.template cast<std::complex<float>>();
    return pmt::init_c32vector(static_cast<std::size_t>(samples.size()), samples.data());
}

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

// pmt::is_dict() does not vouch for a list's shape.
pmt::pmt_t find(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    for (pmt::pmt_t rest = message; rest && pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt::pmt_t item = pmt::car(rest);
        if (pmt::is_pair(item) && pmt::eq(pmt::car(item), key))
            return pmt::cdr(item);
    }
    return nullptr;
}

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

pmt::pmt_t write_azimuths(const rvector& azimuths)
{
    return pmt::init_f64vector(static_cast<std::size_t>(azimuths.size()), azimuths.data());
}

directions read_azimuths(const pmt::pmt_t& value)
{
    directions out;
    pmt::pmt_t numbers = find(value, name::azimuths);
    if (numbers) {
        if (const pmt::pmt_t gains = find(value, name::gains))
            out.gains = read_numbers(gains, name::gains);
        out.frame = as_count(find(value, name::frame)).value_or(no_frame);
    } else if (pmt::is_pair(value) && pmt::is_pair(pmt::car(value)) &&
               !pmt::is_uniform_vector(pmt::cdr(value))) {
        require(value, name::azimuths);
    }
    if (!numbers) // bare numbers, or the (name . value) of a GUI widget, or a PDU
        numbers = pmt::is_pair(value) ? pmt::cdr(value) : value;
    const cvector azimuths = read_numbers(numbers, name::azimuths);
    if (!azimuths.imag().isZero(0.0))
        refuse("azimuths holds complex numbers; expected real ones");
    out.azimuths = azimuths.real();
    return out;
}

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
    design out{value, nullptr, symbols_in(samples, antennas), flag(value, name::once)};
    std::size_t size = 0;
    out.samples = pmt::c32vector_elements(samples, size);
    const Eigen::Map<const Eigen::MatrixXcf> pilots(out.samples, antennas, out.length);
    if (!std::isfinite(pilots.squaredNorm()))
        check_finite("pilots", pilots.cast<complex>());
    return out;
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

pmt::pmt_t write_sent(const design& pilots, frame_number frame, bool lockstep)
{
    return with(pilots.message,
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

pmt::pmt_t write_frame_tag(const frame_tag& tag)
{
    const pmt::pmt_t out = dictionary({{name::frame_length, write_count(tag.frame_length)},
                                       {name::pilot_length, write_count(tag.pilot_length)},
                                       {name::frame, write_count(tag.frame)}});
    return with_noise(tag.idle ? with(out, {{name::idle, pmt::PMT_T}}) : out, tag.noise_variance);
}

frame_tag read_frame_tag(const pmt::pmt_t& value)
{
    const frame_tag tag{read_frame(value), read_count(value, name::pilot_length),
                        read_count(value, name::frame_length), flag(value, name::idle),
                        read_noise_variance(value)};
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
    if (result.subcarriers > 1)
        out = with(out, {{name::delays, write_azimuths(result.delays)},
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

pmt::pmt_t with_channels(const pmt::pmt_t& design, const user_channels& known)
{
    return with(design, {{name::channels, write_samples(known.channels)},
                         {name::noise_variances, write_azimuths(known.noise_variances)}});
}

bool read_channels(const pmt::pmt_t& message, user_channels& known)
{
    const Index antennas = known.channels.rows(), users = known.channels.cols();
    if (const pmt::pmt_t all = find(message, name::channels)) {
        const cvector channels = read_numbers(all, name::channels);
        if (channels.size() != antennas * users)
            refuse("channels has ", channels.size(), " entries, and this block has ", antennas,
                   " antennas and users = ", users, "; give it the tracker's numbers");
        known = {
            channels.reshaped(antennas, users),
            read_numbers(require(message, name::noise_variances), name::noise_variances).real()};
        return true;
    }
    if (!has_channel(message))
        return false;
    const Index user = check_user(read_user(message), users);
    known.channels.col(user) = read_channel(message, antennas);
    const double noise =
        find(message, name::noise_variance) ? read_number(message, name::noise_variance) : 0.0;
    known.noise_variances[user] = std::isnan(noise) ? 0.0 : noise;
    return true;
}

double read_number(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = require(message, key);
    if (!pmt::is_number(value) || pmt::is_complex(value))
        refuse(key, " is ", describe(value), "; expected a real number");
    return pmt::to_double(value);
}

pmt::pmt_t write_truth(frame_number frame, const Eigen::VectorXcf& channel, double noise_variance,
                       const std::optional<directions>& paths)
{
    pmt::pmt_t out = dictionary({{name::noise_variance, pmt::from_double(noise_variance)},
                                 {name::channel, write_samples(channel)},
                                 {name::frame, write_count(frame)}});
    if (paths && paths->delays.size() > 0)
        out = with(out, {{name::delays, write_azimuths(paths->delays)}});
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
    check_gains(*paths.gains, paths.azimuths.size());
    if (const pmt::pmt_t delays = find(message, name::delays))
        paths.delays = read_numbers(delays, name::delays).real();
    return paths;
}

cvector read_calibration(const pmt::pmt_t& message)
{
    return read_numbers(pmt::is_pair(message) ? require(message, name::calibration) : message,
                        name::calibration);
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
