// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <SoapySDR/Errors.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::optipilot::virtual_radio
{
namespace
{

constexpr float noise_amplitude = 1e-4f; // −80 dB of full scale, at no gain
constexpr int filter_length = 24, filter_phases = 1024;

/// Hann-windowed sincs, for each fraction of a sample. They are flat over 3/4 of the band.
const auto& fractional_delays()
{
    static const auto table = [] {
        std::vector<std::array<float, filter_length>> filters(filter_phases + 1);
        for (int phase = 0; phase <= filter_phases; ++phase)
            for (int k = 0; k < filter_length; ++k) {
                const double x = pi * (k + 1 - filter_length / 2 - 1.0 * phase / filter_phases);
                const double window = std::pow(std::cos(x / filter_length), 2);
                filters[phase][k] = static_cast<float>(x == 0 ? 1 : window * std::sin(x) / x);
            }
        return filters;
    }();
    return table;
}

} // namespace

receive_stream::receive_stream(const settings& chosen, double rate)
    : d_rate(rate), d_ready(air_time() + chosen.startup_s), d_fifo(chosen.receive_fifo),
      d_air(chosen.air, chosen.user), d_random(chosen.seed + chosen.user)
{
}

void receive_stream::start(std::optional<double> time)
{
    d_next = std::llround(std::max({time.value_or(0), air_time(), d_ready}) * d_rate);
}

int receive_stream::read(sample* out, std::size_t count, double& time, const tuning& tuned,
                         double deadline)
{
    count = std::min(count, packet_length);
    const sample_index first = d_next.value_or(0), end = first + static_cast<sample_index>(count);
    const double complete = static_cast<double>(end + filter_length) / d_rate;
    sleep_until(d_next ? std::min(complete, deadline) : deadline);
    if (!d_next || air_time() < complete)
        return SOAPY_SDR_TIMEOUT;
    if (const sample_index now = std::llround(air_time() * d_rate); now - end > d_fifo) {
        d_next = now;
        return SOAPY_SDR_OVERFLOW;
    }
    d_next = end;
    time = static_cast<double>(first) / d_rate;

    const double offset = (d_air.frequency() - tuned.frequency) / d_rate;
    // Far apart, the two filter each other out. Nor is a much faster stream read, only to alias.
    if (std::abs(offset) < 0.5 && d_air.rate() > 0 && d_air.rate() < 4 * d_rate)
        resample(first, out, count);
    else
        std::fill_n(out, count, sample());
    std::normal_distribution<float> noise(0, noise_amplitude / std::sqrt(2.0f));
    const auto converted = [&](float part) {
        return std::clamp((part + noise(d_random)) * static_cast<float>(tuned.gains[0]), -1.f, 1.f);
    };
    std::complex<double> carrier = std::polar(1.0, d_phase);
    const std::complex<double> turn = std::polar(1.0, 2 * pi * offset);
    for (std::size_t k = 0; k < count; ++k, carrier *= turn) {
        const sample mixed = out[k] * sample(carrier);
        out[k] = {converted(mixed.real()), converted(mixed.imag())};
    }
    d_phase = std::arg(carrier);
    return static_cast<int>(count);
}

void receive_stream::resample(sample_index first, sample* out, std::size_t count)
{
    const long double step = static_cast<long double>(d_air.rate()) / d_rate;
    const auto whole = static_cast<sample_index>(step * first);
    const auto fraction = static_cast<double>(step * first - whole);
    d_heard.resize(static_cast<std::size_t>(step * count) + filter_length + 1);
    d_air.read(whole + 1 - filter_length / 2, d_heard);
    if (step == 1) {
        std::copy_n(d_heard.begin() + filter_length / 2 - 1, count, out);
        return;
    }
    for (std::size_t k = 0; k < count; ++k) {
        const double place = fraction + static_cast<double>(step) * static_cast<double>(k);
        const auto near = static_cast<std::size_t>(place);
        const auto& filter =
            fractional_delays()[std::lround((place - std::floor(place)) * filter_phases)];
        out[k] = {};
        for (int tap = 0; tap < filter_length; ++tap)
            out[k] += filter[tap] * d_heard[near + tap];
    }
}

} // namespace gr::optipilot::virtual_radio
