// SPDX-License-Identifier: GPL-3.0-or-later
#include "access_formats.h"

#include "values.h"

namespace gr::optipilot::formats
{
namespace
{

namespace access_key
{
const pmt::pmt_t found = pmt::intern("found"), heard_until = pmt::intern("heard_until"),
                 sweep = pmt::intern("sweep");
} // namespace access_key

} // namespace

pmt::pmt_t with_access(const pmt::pmt_t& design, const std::vector<user_access>& users)
{
    const pmt::pmt_t list = pmt::make_vector(users.size(), pmt::PMT_NIL);
    for (std::size_t k = 0; k < users.size(); ++k) {
        const user_access& one = users[k];
        const pmt::pmt_t item =
            dictionary({{name::azimuths, write_reals(one.likely.azimuths)},
                        {access_key::found, pmt::from_bool(one.was_found)},
                        {name::noise_variance, pmt::from_double(one.noise_variance)},
                        {access_key::heard_until, write_count(one.heard_until)}});
        pmt::vector_set(list, k, with_elevations(item, one.likely.elevations));
    }
    return pmt::acons(name::access, list, design);
}

std::vector<user_access> read_access(const pmt::pmt_t& design, Index users)
{
    const pmt::pmt_t list = find(design, name::access);
    if (!list)
        return {};
    if (!pmt::is_vector(list) || static_cast<Index>(pmt::length(list)) != users)
        refuse("access is ", describe(list), "; expected a list of ", users, " dictionaries");
    std::vector<user_access> out;
    for (Index user = 0; user < users; ++user) {
        const pmt::pmt_t item = pmt::vector_ref(list, static_cast<std::size_t>(user));
        user_access& one = out.emplace_back();
        one.heard_until = read_count(item, access_key::heard_until);
        one.noise_variance = read_number(item, name::noise_variance);
        if (pmt::length(require(item, name::azimuths)) > 0)
            one.likely = read_azimuths(item);
        one.was_found = flag(item, access_key::found) && one.likely.azimuths.size() > 0;
    }
    return out;
}

pmt::pmt_t with_sweep(const pmt::pmt_t& sent, const directions& swept)
{
    return pmt::acons(access_key::sweep, write_azimuths(swept.azimuths, swept.elevations), sent);
}

std::optional<directions> read_sweep(const pmt::pmt_t& sent)
{
    const pmt::pmt_t value = find(sent, access_key::sweep);
    return value ? std::optional(read_azimuths(value)) : std::nullopt;
}

} // namespace gr::optipilot::formats
