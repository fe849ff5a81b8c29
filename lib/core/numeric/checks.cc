// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"

#include "algebra.h"

#include <cmath>

namespace gr::optipilot
{
namespace
{

// Far beyond any complex64 sample, yet fourth powers still fit in a double.
constexpr double largest_magnitude = 1e60;

} // namespace

Index check_range(const char* name, Index value, Index least, Index most)
{
    if (value < least || value > most)
        refuse(name, " is ", value, "; expected ", least, " to ", most);
    return value;
}

Index check_count(const char* name, Index value, Index least)
{
    if (value < least)
        refuse(name, " is ", value, "; expected ", least, " or more");
    return value;
}

double check_between(const char* name, double value, double least, double most)
{
    if (!(value >= least && value <= most))
        refuse(name, " is ", value, "; expected ", least, " to ", most);
    return value;
}

double check_positive(const char* name, double value)
{
    if (!(value > 0.0 && std::isfinite(value)))
        refuse(name, " is ", value, "; expected a finite number above 0");
    return value;
}

double check_search_width(double beamwidths)
{
    return check_between("search_beamwidths", beamwidths, 1e-3, antenna_limit);
}

void check_noise_variance(std::optional<double> value)
{
    if (value && !(*value >= 0.0 && std::isfinite(*value)))
        refuse("noise_variance is ", *value, "; expected a finite number, 0 or more");
}

void check_finite(const char* name, const Eigen::Ref<const cmatrix>& values)
{
    if (energy_of(values) < largest_magnitude * largest_magnitude)
        return;
    for (Index column = 0; column < values.cols(); ++column)
        for (Index row = 0; row < values.rows(); ++row)
            if (const complex value = values(row, column); !(std::abs(value) < largest_magnitude))
                refuse(name, "[", row, values.cols() > 1 ? text(", ", column) : "", "] is ",
                       value.real(), value.imag() < 0 ? "" : "+", value.imag(),
                       "j; expected a finite number below ", largest_magnitude);
}

void check_finite_reals(const char* name, const rvector& values)
{
    for (Index i = 0; i < values.size(); ++i)
        if (!std::isfinite(values[i]))
            refuse(name, "[", i, "] is ", values[i], "; expected a finite number");
}

void check_azimuths(const rvector& azimuths)
{
    constexpr double full_turn = 2.0 * pi * (1.0 + 1e-6); // 2π rounded to a float is larger
    for (Index i = 0; i < azimuths.size(); ++i)
        if (!(std::abs(azimuths[i]) <= full_turn))
            refuse("azimuths[", i, "] is ", azimuths[i], "; expected radians from broadside",
                   std::isfinite(azimuths[i]) ? ", within 2 pi. Is it in degrees?" : "");
}

void check_elevations(const rvector& elevations, Index paths)
{
    if (elevations.size() > 0 && elevations.size() != paths)
        refuse("elevations has ", elevations.size(), " entries; expected one for each of the ",
               paths, " azimuths");
    for (Index i = 0; i < elevations.size(); ++i)
        if (!(std::abs(elevations[i]) <= 0.5 * pi * (1.0 + 1e-6)))
            refuse("elevations[", i, "] is ", elevations[i], "; expected radians from the horizon",
                   std::isfinite(elevations[i]) ? ", within pi/2. Is it in degrees?" : "");
}

void check_paths(const rvector& azimuths)
{
    if (azimuths.size() < 1 || azimuths.size() > path_limit)
        refuse("azimuths has ", azimuths.size(), " entries; expected 1 to ", path_limit);
    check_azimuths(azimuths);
}

void check_gains(const cvector& gains, Index paths, Index polarizations)
{
    if (gains.size() != polarizations * paths)
        refuse("gains has ", gains.size(), " entries; expected ", polarizations * paths,
               ": one for each of the ", paths, " azimuths",
               polarizations > 1 ? " on one polarisation, and then on the other" : "");
    check_finite("gains", gains);
}

Index check_polarizations(Index polarizations, Index antennas)
{
    check_range("polarizations", polarizations, 1, 2);
    check_range("antennas × polarizations", antennas * polarizations, 1, antenna_limit);
    return polarizations;
}

void check_pilots(Index antennas, const cmatrix& pilots)
{
    if (pilots.rows() != antennas || pilots.cols() < 1)
        refuse("pilots has shape (", pilots.rows(), ", ", pilots.cols(), "); expected (", antennas,
               ", T): a row for each antenna, a column for each symbol");
    check_finite("pilots", pilots);
    if (pilots.isZero(0.0))
        refuse("pilots is all zeros; expected some energy");
}

void check_observations(const cvector& observations, Index pilot_symbols)
{
    if (observations.size() != pilot_symbols)
        refuse("observations has ", observations.size(), " entries; expected one for each of the ",
               pilot_symbols, " pilot symbols");
    check_finite("observations", observations);
}

std::size_t check_choice(const char* name, const std::string& value,
                         std::initializer_list<const char*> choices)
{
    std::size_t position = 0;
    for (const char* choice : choices) {
        if (value == choice)
            return position;
        ++position;
    }
    std::string list;
    for (const char* choice : choices)
        list += text(list.empty() ? "'" : ", '", choice, "'");
    refuse(name, " is '", value, "'; expected one of ", list);
}

} // namespace gr::optipilot
