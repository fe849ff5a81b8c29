// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone_canceller.h"

#include "air/synchronisation/spectral_line.h"

namespace gr::optipilot::air
{
namespace
{

constexpr std::size_t most_cancelled = 4;
/// A tone is judged by its means over so many stretches of the samples.
constexpr Index stretches = 32;
/// Of significance(). Without a tone it has an F distribution, and the largest of some thousand
/// frequencies is about 10. A new tone must hold several subcarriers' power, or it does less harm
/// than its fit would.
constexpr double new_tone = 45.0, known_tone = 5.0;

/// The power of the mean, over what the scatter of the stretches' means would give it by chance.
double significance(const Eigen::ArrayXcf& derotated)
{
    const Index length = derotated.size() / stretches;
    const Eigen::ArrayXcd sums =
        Eigen::ArrayXXcf::Map(derotated.data(), length, stretches).colwise().sum().cast<complex>();
    return stretches * (stretches - 1) * std::norm(sums.mean()) / (sums - sums.mean()).abs2().sum();
}

} // namespace

void tone_canceller::cancel(Eigen::ArrayXcf& values, bool forgets)
{
    std::vector<double> kept;
    for (double frequency : d_frequencies) {
        const Eigen::ArrayXcf derotated = values * wave(-frequency, 0, values.size());
        const bool stands_out = significance(derotated) > known_tone;
        if (stands_out)
            remove_line(frequency += step_to_peak(derotated), values);
        if (stands_out || !forgets)
            kept.push_back(frequency);
    }
    d_frequencies = std::move(kept);
}

bool tone_canceller::search(const Eigen::ArrayXcf& values)
{
    if (d_frequencies.size() == most_cancelled)
        return false;
    const double frequency = strongest_line(values).frequency;
    const bool is_tone = significance(values * wave(-frequency, 0, values.size())) > new_tone;
    if (is_tone)
        d_frequencies.push_back(frequency);
    return is_tone;
}

bool tone_canceller::explains(double frequency) const
{
    constexpr double resolution = 1.0 / (samples_per_symbol * lead_length);
    return std::any_of(d_frequencies.begin(), d_frequencies.end(), [&](double own) {
        return std::abs(std::remainder(own - frequency, 1.0 / samples_per_symbol)) < resolution;
    });
}

} // namespace gr::optipilot::air
