// SPDX-License-Identifier: GPL-3.0-or-later
// Argument checks. Each error names the thing, its value and what was expected.
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <optional>
#include <sstream>
#include <stdexcept>

namespace gr::optipilot
{

inline constexpr double pi = 3.14159265358979323846;

template <typename... Parts>
[[gnu::noinline]] std::string text(const Parts&... parts)
{
    std::ostringstream out;
    (out << ... << parts);
    return out.str();
}

template <typename... Parts>
[[noreturn, gnu::cold]] void refuse(const Parts&... parts)
{
    throw std::invalid_argument(text(parts...));
}

// These return their argument, for use in member initialisers.
Index check_range(const char* name, Index value, Index least, Index most);
Index check_count(const char* name, Index value, Index least = 0);
double check_between(const char* name, double value, double least, double most);
double check_positive(const char* name, double value);

double check_search_width(double beamwidths);

void check_noise_variance(std::optional<double> value);
void check_finite(const char* name, const Eigen::Ref<const cmatrix>& values);
void check_finite_reals(const char* name, const rvector& values);
/// Finite, and plausible as radians. Any number of them.
void check_azimuths(const rvector& azimuths);
/// None, or one for each path, within a quarter turn of the horizon.
void check_elevations(const rvector& elevations, Index paths);
/// As check_azimuths, and between 1 and path_limit of them.
void check_paths(const rvector& azimuths);
void check_gains(const cvector& gains, Index paths, Index polarizations);
/// \param antennas of each polarisation
Index check_polarizations(Index polarizations, Index antennas);
void check_pilots(Index antennas, const cmatrix& pilots);
void check_observations(const cvector& observations, Index pilot_symbols);

/// The position of `value` in `choices`.
std::size_t check_choice(const char* name, const std::string& value,
                         std::initializer_list<const char*> choices);

} // namespace gr::optipilot
