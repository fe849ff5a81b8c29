// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel.h"

#include <algorithm>
#include <cmath>

namespace gr::optipilot::virtual_radio
{
namespace
{

/// Of the first antennas. Refuses one that cannot be scaled to 1.
double energy_of(const npy_array& file, std::size_t antennas, const std::string& path)
{
    double energy = 0;
    for (std::size_t k = 0; k < file.values.size(); ++k)
        energy += k % file.shape.back() < antennas ? std::norm(file.values[k]) : 0.0;
    if (!std::isnormal(energy))
        refuse(path + " has an energy of " + std::to_string(energy) + "; expected a channel");
    return energy;
}

} // namespace

npy_array read_channel(const std::string& path)
{
    npy_array file = read_npy(path);
    if (file.shape.size() > 3)
        refuse(path + " has " + std::to_string(file.shape.size()) +
               " axes; expected (rows, antennas) or (rows, taps, antennas)");
    while (file.shape.size() < 3)
        file.shape.insert(file.shape.end() - 1, 1);
    energy_of(file, file.shape.back(), path);
    return file;
}

channel::channel(const settings& chosen, std::size_t user, std::size_t antennas)
    : d_row_s(chosen.row_s), d_still_s(chosen.still_s), d_antennas(antennas)
{
    const double count = static_cast<double>(antennas);
    for (std::size_t n = 0; n < antennas; ++n) {
        const double place = static_cast<double>(n) - (count - 1) / 2; // in half wavelengths
        d_line_of_sight.emplace_back(
            std::polar(1 / std::sqrt(count), pi * place * std::sin(chosen.azimuths[user])));
        d_ports.emplace_back(std::polar(std::pow(10, -chosen.path_loss_db / 20), chosen.phases[n]));
    }
    if (user >= chosen.channel_files.size())
        return;

    const std::string& path = chosen.channel_files[user];
    const npy_array file = read_channel(path);
    if (file.shape.back() < antennas)
        refuse(path + " has " + std::to_string(file.shape.back()) +
               " antennas; expected at least " + std::to_string(antennas));
    d_rows = file.shape[0];
    d_taps = file.shape[1];
    const double energy = energy_of(file, antennas, path);
    for (std::size_t k = 0; k < file.values.size(); ++k)
        if (k % file.shape.back() < antennas)
            d_stored.emplace_back(file.values[k] * std::sqrt(static_cast<double>(d_rows) / energy));
}

sample channel::response(double seconds, std::size_t tap, std::size_t antenna) const
{
    if (d_rows == 0 || seconds < d_still_s)
        return tap == 0 ? d_line_of_sight[antenna] : sample();
    const auto stored = [&](std::size_t row) {
        return d_stored[(std::min(row, d_rows - 1) * d_taps + tap) * d_antennas + antenna];
    };
    const double last = static_cast<double>(d_rows - 1), walked = (seconds - d_still_s) / d_row_s;
    const double place = d_rows == 1 ? 0 : std::abs(std::remainder(walked, 2 * last));
    const auto row = static_cast<std::size_t>(place);
    const auto part = static_cast<float>(place - std::floor(place));
    return (1 - part) * stored(row) + part * stored(row + 1);
}

const std::vector<sample>& channel::apply(const void* const* ports, std::size_t count,
                                          double seconds, const std::vector<double>& gains)
{
    d_heard = d_echoes;
    d_heard.resize(count + d_taps - 1);
    for (std::size_t n = 0; n < d_antennas; ++n) {
        const auto* const sent = static_cast<const sample*>(ports[n]);
        for (std::size_t tap = 0; tap < d_taps; ++tap) {
            const sample h = response(seconds, tap, n) * d_ports[n] * static_cast<float>(gains[n]);
            for (std::size_t k = 0; k < count; ++k)
                d_heard[k + tap] += h * sent[k];
        }
    }
    d_echoes.assign(d_heard.begin() + static_cast<std::ptrdiff_t>(count), d_heard.end());
    d_heard.resize(count);
    return d_heard;
}

} // namespace gr::optipilot::virtual_radio
