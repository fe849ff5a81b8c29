// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <SoapySDR/Types.hpp>

#include <complex>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::optipilot::virtual_radio
{

using sample = std::complex<float>;
using sample_index = std::int64_t;

constexpr double pi = 3.14159265358979323846;
constexpr sample_index longest_fifo = 1 << 22, longest_receive_fifo = 1 << 19;

/// The device arguments, which docs/reference/radios.md explains.
struct settings {
    /// Throws, naming the argument, if one is unknown or out of range.
    explicit settings(const SoapySDR::Kwargs& arguments);

    std::string preset, air, log;
    std::size_t channels, user;
    sample_index fifo, receive_fifo;
    double master_clock_rate; ///< 0 if the clock follows the sample rate
    double startup_s, ppm;
    bool has_time, has_reference;
    bool halves_clock;  ///< when a stream of several channels opens, as a B210 does
    bool has_uhd_signs; ///< a receiver is tuned to RF − BB, and not to RF + BB
    std::string clock_source, time_source;

    std::vector<double> phases; ///< radians, of each transmit channel
    std::vector<std::string> channel_files;
    std::vector<double> azimuths; ///< radians, of each user's line of sight
    double path_loss_db, row_s, still_s;
    std::uint64_t seed;
};

[[noreturn]] inline void refuse(const std::string& cause)
{
    throw std::runtime_error("virtual radio: " + cause);
}

} // namespace gr::optipilot::virtual_radio
