// SPDX-License-Identifier: GPL-3.0-or-later
#include "checked.h"

namespace gr::optipilot::bindings
{
namespace
{

py::list to_list(const std::string& name, value given)
{
    if (py::isinstance<py::str>(given) || !py::isinstance<py::iterable>(given))
        throw py::value_error(name + " is not a list; expected one entry for each user");
    return py::list(given);
}

std::vector<user_paths> to_users(value azimuths, value gains, value weights, value elevations)
{
    std::vector<user_paths> users;
    for (const py::handle each : to_list("azimuths", azimuths))
        users.push_back({to_reals("azimuths", py::reinterpret_borrow<py::object>(each))});
    const auto for_each_user = [&](const std::string& name, value given, auto take) {
        if (given.is_none())
            return;
        const py::list entries = to_list(name, given);
        if (entries.size() != users.size())
            throw py::value_error(name + " has " + std::to_string(entries.size()) +
                                  " entries; expected one for each of " +
                                  std::to_string(users.size()) + " users");
        for (std::size_t k = 0; k < users.size(); ++k)
            take(users[k], py::object(entries[k]));
    };
    for_each_user("gains", gains,
                  [](user_paths& user, value each) { user.gains = to_complexes("gains", each); });
    for_each_user("weights", weights,
                  [](user_paths& user, value each) { user.weight = to_real("weights", each); });
    for_each_user("elevations", elevations, [](user_paths& user, value each) {
        user.elevations = to_reals("elevations", each);
    });
    return users;
}

cmatrix design_for_users(const antenna_array& array, value azimuths, strategy kind, double power,
                         value gains, value weights, std::optional<Index> most_symbols,
                         value elevations, optional_shifters shifters)
{
    const std::vector<user_paths> users = to_users(azimuths, gains, weights, elevations);
    const py::gil_scoped_release release;
    return shifters ? design_shifted_pilots(array, *shifters, users, kind, power, most_symbols)
                    : design_shared_pilots(array, users, kind, power, most_symbols);
}

cmatrix weights_for_users(const cmatrix& channels, rvector noise, optional_shifters shifters)
{
    if (noise.size() == 1)
        noise = rvector::Constant(channels.cols(), double{noise[0]});
    return shifters ? shifted_weights(*shifters, channels, noise)
                    : zero_forcing_weights(channels, noise);
}

} // namespace

void bind_users(py::module_& module)
{
    const py::none none;
    module.attr("USER_LIMIT") = user_limit;
    def_checked(module, "design_shared_pilots", &design_for_users, "array"_a, "azimuths"_a,
                "strategy"_a = "robust", "power"_a = 1.0, "gains"_a = none, "weights"_a = none,
                "most_symbols"_a = none, "elevations"_a = none, SHIFTER_ARGUMENTS);
    def_checked(module, "zero_forcing_weights", &weights_for_users, "channels"_a,
                "noise_variance"_a = 0.0, SHIFTER_ARGUMENTS);
}

} // namespace gr::optipilot::bindings
