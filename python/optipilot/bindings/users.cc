// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"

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

} // namespace

void bind_users(py::module_& module)
{
    module.attr("USER_LIMIT") = user_limit;

    module.def(
        "design_shared_pilots",
        [](value array, value azimuths, value kind, value power, value gains, value weights,
           value most_symbols, value elevations, value phase_bits, value chains, value subarrays) {
            const antenna_array& geometry = to_array(array);
            const std::vector<user_paths> users = to_users(azimuths, gains, weights, elevations);
            const auto shifters = to_shifters(phase_bits, chains, subarrays);
            const strategy chosen = to_strategy(kind);
            const double energy = to_real("power", power);
            const auto most = to_optional_integer("most_symbols", most_symbols);
            return without_gil([&] {
                return shifters
                           ? design_shifted_pilots(geometry, *shifters, users, chosen, energy, most)
                           : design_shared_pilots(geometry, users, chosen, energy, most);
            });
        },
        "array"_a, "azimuths"_a, "strategy"_a = "robust", "power"_a = 1.0, "gains"_a = py::none(),
        "weights"_a = py::none(), "most_symbols"_a = py::none(), "elevations"_a = py::none(),
        SHIFTER_ARGUMENTS);

    module.def(
        "zero_forcing_weights",
        [](value channels, value noise_variance, value phase_bits, value chains, value subarrays) {
            const cmatrix known = to_matrix("channels", channels);
            rvector noise = to_reals("noise_variance", noise_variance);
            if (noise.size() == 1)
                noise = rvector::Constant(known.cols(), double{noise[0]});
            const auto shifters = to_shifters(phase_bits, chains, subarrays);
            return shifters ? shifted_weights(*shifters, known, noise)
                            : zero_forcing_weights(known, noise);
        },
        "channels"_a, "noise_variance"_a = 0.0, SHIFTER_ARGUMENTS);
}

} // namespace gr::optipilot::bindings
