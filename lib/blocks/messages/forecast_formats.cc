// SPDX-License-Identifier: GPL-3.0-or-later
#include "forecast_formats.h"

#include "core/model/user_checks.h"
#include "values.h"

namespace gr::optipilot::formats
{
namespace
{

pmt::pmt_t write_forecast(const user_forecast& one)
{
    const forecast& outlook = one.outlook;
    const pmt::pmt_t out = dictionary({{name::errors, write_reals(outlook.errors)},
                                       {name::horizon, pmt::from_double(outlook.horizon)},
                                       {name::dopplers, write_reals(outlook.dopplers)},
                                       {name::rates, write_samples(outlook.rates)},
                                       {name::gains, write_samples(outlook.gains)},
                                       {name::responses, write_samples(outlook.responses)},
                                       {name::frame, pmt::from_long(one.frame)},
                                       {name::user, write_count(one.user)}});
    return outlook.delays.size() > 0 ? with(out, {{name::delays, write_reals(outlook.delays)}})
                                     : out;
}

cvector read_exactly(const pmt::pmt_t& value, const pmt::pmt_t& key, Index size)
{
    cvector numbers = read_numbers(require(value, key), key);
    if (numbers.size() != size)
        refuse(key, " has ", numbers.size(), " entries; expected ", size);
    return numbers;
}

user_forecast read_forecast(const pmt::pmt_t& value, Index antennas, Index users)
{
    const pmt::pmt_t frame = require(value, name::frame);
    user_forecast one{check_user(read_user(value), users),
                      pmt::is_integer(frame) ? pmt::to_long(frame) : read_frame(value),
                      {}};
    forecast& outlook = one.outlook;
    outlook.gains = read_numbers(require(value, name::gains), name::gains);
    const Index components = outlook.gains.size();
    outlook.responses =
        read_exactly(value, name::responses, antennas * components).reshaped(antennas, components);
    outlook.rates = read_exactly(value, name::rates, components);
    outlook.dopplers = read_exactly(value, name::dopplers, components).real();
    outlook.horizon = read_number(value, name::horizon);
    outlook.errors = read_exactly(value, name::errors, outlook.errors.size()).real();
    if (find(value, name::delays))
        outlook.delays = read_exactly(value, name::delays, components).real();
    check_finite_reals("delays", outlook.delays);
    check_finite("responses", outlook.responses);
    check_finite("gains", outlook.gains);
    check_finite("rates", outlook.rates);
    check_finite_reals("dopplers", outlook.dopplers);
    check_positive("horizon", outlook.horizon);
    return one;
}

} // namespace

pmt::pmt_t with_forecasts(const pmt::pmt_t& design, const std::vector<user_forecast>& forecasts)
{
    if (forecasts.empty())
        return design;
    const pmt::pmt_t list = pmt::make_vector(forecasts.size(), pmt::PMT_NIL);
    for (std::size_t k = 0; k < forecasts.size(); ++k)
        pmt::vector_set(list, k, write_forecast(forecasts[k]));
    return with(design, {{name::forecasts, list}});
}

std::vector<user_forecast> read_forecasts(const pmt::pmt_t& design, Index antennas, Index users)
{
    const pmt::pmt_t list = find(design, name::forecasts);
    if (!list)
        return {};
    if (!pmt::is_vector(list))
        refuse("forecasts is ", describe(list), "; expected a list of dictionaries");
    std::vector<user_forecast> forecasts;
    for (std::size_t k = 0; k < pmt::length(list); ++k)
        forecasts.push_back(read_forecast(pmt::vector_ref(list, k), antennas, users));
    return forecasts;
}

pmt::pmt_t with_in_use(const pmt::pmt_t& sent, const channels_in_use& used)
{
    return with(sent, {{name::in_use_age, write_reals(used.ages)},
                       {name::in_use_error, write_reals(used.errors)},
                       {name::in_use, write_samples(used.channels)}});
}

pmt::pmt_t without_in_use(const pmt::pmt_t& sent)
{
    return without(without(without(sent, name::in_use), name::in_use_error), name::in_use_age);
}

cmatrix read_in_use(const pmt::pmt_t& sent, Index antennas)
{
    const pmt::pmt_t value = find(sent, name::in_use);
    const cvector channels = value ? read_numbers(value, name::in_use) : cvector();
    if (channels.size() % antennas != 0 || channels.size() > antennas * user_limit)
        refuse("in_use has ", channels.size(), " entries; expected ", antennas, " for each user");
    check_finite("in_use", channels);
    return channels.reshaped(antennas, channels.size() / antennas);
}

} // namespace gr::optipilot::formats
