// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_watch.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

constexpr std::size_t window = 16, least_soundings = 10;

double mean_power(const cvector& values)
{
    return values.squaredNorm() / static_cast<double>(values.size());
}

} // namespace

phase_watch::phase_watch(Index antennas) : d_antennas(antennas), d_lags{0, 1}
{
    for (Index lag = 2; 4 * lag <= antennas; lag *= 2)
        d_lags.push_back(lag);
}

void phase_watch::add(const cvector& channel)
{
    if (d_antennas < least_antennas)
        return;
    const double power = mean_power(channel);
    ripples found;
    for (const Index lag : d_lags) {
        const Index pairs = d_antennas - lag;
        const cvector products = channel.tail(pairs).cwiseProduct(channel.head(pairs).conjugate());
        // Turning the mean to phase 0 takes the user's direction out.
        const complex mean = products.mean();
        found.emplace_back((products.array() - mean) * std::polar(1.0 / power, -std::arg(mean)));
    }
    d_window.push_front(std::move(found));
    if (d_window.size() > window)
        d_window.pop_back();
}

double phase_watch::misfit() const
{
    return d_window.size() < least_soundings ? 0.0 : misfit_of_newest(d_window.size());
}

bool phase_watch::is_suspicious() const { return !d_window.empty() && misfit_of_newest(1) > 1.0; }

double phase_watch::misfit_of_newest(std::size_t soundings) const
{
    const auto count = static_cast<double>(soundings);
    const auto antennas = static_cast<double>(d_antennas);
    double beating = 0.0, fading = 0.0, chance = 0.0, worst = 0.0;
    for (std::size_t lag = 0; lag < d_lags.size(); ++lag) {
        cvector sum = cvector::Zero(d_antennas - d_lags[lag]);
        double each = 0.0;
        for (std::size_t age = 0; age < soundings; ++age) {
            sum += d_window[age][lag];
            each += mean_power(d_window[age][lag]) / count;
        }
        const double lasting = mean_power(sum / count);
        // What fading and noise leave in a mean of so few soundings.
        chance = std::max(chance, (each - lasting) / std::max(count - 1.0, 1.0));
        if (lag == 0) {
            beating = lasting;
            fading = each;
        } else {
            worst = std::max(worst, lasting);
        }
    }
    // A short array sees only part of a beat, so its lags agree less. Under one path, 90° on a
    // quarter of the antennas makes a ripple of 0.44 or more.
    const double shortness = (0.5 + 8.0 * beating + fading * fading) / antennas;
    return worst / (0.04 + 1.5 * beating + 2.0 * chance + shortness);
}

} // namespace gr::optipilot
