// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include "core/design/band_design.h"
#include "core/model/shifter_network.h"
#include "core/model/user_checks.h"
#include "core/self_calibration/gain_learner.h"

namespace gr::optipilot
{
namespace
{

constexpr Index most_elements = 4096; // of a band's pilots

bool same_band(const std::optional<band>& a, const std::optional<band>& b)
{
    return a && b ? a->subcarriers() == b->subcarriers() && a->spacing_hz() == b->spacing_hz() &&
                        a->cyclic_prefix() == b->cyclic_prefix() && a->occupied() == b->occupied()
                  : !a && !b;
}

template <typename Function>
bool same_function(const std::optional<Function>& a, const std::optional<Function>& b)
{
    return a && b ? a->name == b->name : !a && !b;
}

} // namespace

void check_settings(const antenna_array& array, const tracker_settings& settings)
{
    check_noise_variance(settings.noise_variance);
    check_range("pilot_budget", settings.pilot_budget, 2, longest_count);
    check_range("reacquire_every", settings.reacquire_every.value_or(1), 1, longest_count);
    check_range("users", settings.users, 1, user_limit);
    check_range("turns", settings.turns, 1, longest_count);
    if (settings.pilots && settings.kind == strategy::least_squares)
        refuse("least squares sounds in every frame, and would never use ", settings.pilots->name);
    if (settings.weights.size() > 0 && settings.weights.size() != settings.users)
        refuse("weights has ", settings.weights.size(), " entries and users is ", settings.users,
               "; expected one for each");
    for (const double weight : settings.weights)
        check_between("a weight", weight, 1e-6, 1e6);
    check_shifters(settings.shifters, array.antennas(), settings.ofdm);
    if (settings.ofdm) {
        check_band_design(array, *settings.ofdm, settings.kind);
        check_range("pilot_budget, in resource elements,", settings.pilot_budget, 8, most_elements);
    }
}

bool follows_paper(const tracker_settings& settings)
{
    return !settings.ofdm && (settings.reacquire_every || settings.kind == strategy::least_squares);
}

bool is_on_air(const tracker_settings& settings)
{
    return settings.ofdm && settings.ofdm->has_guards();
}

bool learns_gains(const antenna_array& array, const tracker_settings& settings)
{
    return settings.self_calibrates && !follows_paper(settings) &&
           array.antennas() >= gain_learner::least_antennas;
}

bool has_method(const tracker_settings& settings)
{
    return (settings.pilots && settings.pilots->method) ||
           (settings.estimator && settings.estimator->method);
}

bool runs_one_method(const tracker_settings& settings)
{
    return has_method(settings) && settings.pilots && settings.estimator &&
           settings.pilots->method == settings.estimator->method;
}

Index method_symbols(Index antennas, const tracker_settings& settings)
{
    return settings.ofdm ? settings.pilot_budget : std::min(settings.pilot_budget, antennas);
}

Index longest_method_pilots(Index antennas, const tracker_settings& settings)
{
    constexpr Index saved_frames = 16;
    return settings.ofdm
               ? settings.pilot_budget + std::max(antennas, saved_frames * settings.pilot_budget)
               : antennas;
}

std::string name_of_strategy(const tracker_settings& settings)
{
    return (settings.pilots ? settings.pilots->name : to_string(settings.kind)) +
           (settings.estimator && !runs_one_method(settings) ? "+" + settings.estimator->name : "");
}

bool keeps_beliefs(const tracker_settings& before, const tracker_settings& after)
{
    // An instance is made for one budget and one noise.
    if ((has_method(before) || has_method(after)) &&
        !(same_function(before.pilots, after.pilots) && before.pilot_budget == after.pilot_budget &&
          before.noise_variance == after.noise_variance))
        return false;
    return !follows_paper(before) && !follows_paper(after) && same_band(before.ofdm, after.ofdm) &&
           same_function(before.estimator, after.estimator) &&
           before.self_calibrates == after.self_calibrates;
}

bool keeps_policy(const tracker_settings& before, const tracker_settings& after)
{
    return keeps_beliefs(before, after) && same_function(before.pilots, after.pilots);
}

Index usual_budget(Index antennas, Index users)
{
    return std::max<Index>(std::min(3 * antennas / 4, users == 1 ? 16 : 10 * users), 2);
}

} // namespace gr::optipilot
