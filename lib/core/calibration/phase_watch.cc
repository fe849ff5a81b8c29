// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_watch.h"

#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

constexpr std::size_t window = 16, least_soundings = 10;
/// In rad²: the least drift that is reported, 5° rms, which alone limits the NMSE to −21 dB.
constexpr double least_drift = 0.0076;
/// One path dominates while the rest holds less than this share of its power.
constexpr double most_departure = 0.2;
/// Of the median antenna's power: a dead one has less than the share, and all others are within the
/// ratio. Still multipath often makes a shallow null, so that needs the others flatter.
constexpr double dead_share = 0.1, live_ratio = 2.5, deep_share = 0.015, flat_ratio = 1.7;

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
    sounding found{{}, departure_of(channel), channel.cwiseAbs2() / power};
    for (const Index lag : d_lags) {
        const Index pairs = d_antennas - lag;
        const cvector products = channel.tail(pairs).cwiseProduct(channel.head(pairs).conjugate());
        // Turning the mean to phase 0 takes the user's direction out.
        const complex mean = products.mean();
        found.ripples.emplace_back((products.array() - mean) *
                                   std::polar(1.0 / power, -std::arg(mean)));
    }
    d_window.push_front(std::move(found));
    if (d_window.size() > window)
        d_window.pop_back();
}

cvector phase_watch::departure_of(const cvector& channel) const
{
    const Index pairs = d_antennas - 1;
    const rvector places =
        rvector::LinSpaced(d_antennas, -0.5 * double(pairs), 0.5 * double(pairs));
    const auto turned_by = [&](double slope) -> cvector {
        return channel.array() * (complex(0.0, -slope) * places.array()).exp();
    };
    // Each lag refines the last one's slope, and Newton's method the longest one's.
    double slope = 0.0;
    for (std::size_t k = 1; k < d_lags.size(); ++k) {
        const cvector turned = turned_by(slope);
        const Index lag = d_lags[k];
        slope += std::arg(turned.head(d_antennas - lag).dot(turned.tail(d_antennas - lag))) /
                 double(lag);
    }
    cvector out;
    for (int step = 0; step < 3; ++step) {
        out = turned_by(slope);
        out = out.array() / (out.mean() + 1e-300) - 1.0;
        slope += std::clamp(places.dot(out.imag()) / places.squaredNorm(), -1.0 / double(pairs),
                            1.0 / double(pairs));
    }
    return out;
}

double phase_watch::drift() const
{
    const auto count = static_cast<double>(d_window.size());
    cvector lasting = cvector::Zero(d_antennas);
    double each = 0.0;
    for (const sounding& one : d_window) {
        lasting += one.departure / count;
        each += mean_power(one.departure) / count;
    }
    if (!(each < most_departure))
        return 0.0;
    const double antennas = static_cast<double>(d_antennas),
                 chance = (each - mean_power(lasting)) / (count - 1.0);
    const double phases = lasting.imag().squaredNorm() / antennas,
                 levels = lasting.real().squaredNorm() / antennas;
    return phases / (least_drift + (3.0 + 24.0 / antennas) * levels + 3.0 * chance);
}

std::vector<Index> phase_watch::dead() const
{
    if (d_window.size() < least_soundings)
        return {};
    // Of the newest ones, each antenna's best: one that fades comes back.
    rvector best = rvector::Zero(d_antennas), mean = best;
    for (std::size_t age = 0; age < least_soundings; ++age) {
        best = best.cwiseMax(d_window[age].powers);
        mean += d_window[age].powers / double{least_soundings};
    }
    const double median = median_of(mean);
    const double ratio = mean.minCoeff() < deep_share * median ? live_ratio : flat_ratio;
    std::vector<Index> found;
    for (Index n = 0; n < d_antennas; ++n) {
        if (mean[n] < dead_share * median && best[n] < 3.0 * dead_share * median)
            found.push_back(n);
        else if (mean[n] < median / ratio || mean[n] > median * ratio)
            return {}; // a standing wave has slopes beside its nulls
    }
    return 4 * found.size() <= static_cast<std::size_t>(d_antennas) ? found : std::vector<Index>();
}

double phase_watch::misfit() const
{
    return d_window.size() < least_soundings ? 0.0
                                             : std::max(misfit_of_newest(d_window.size()), drift());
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
            sum += d_window[age].ripples[lag];
            each += mean_power(d_window[age].ripples[lag]) / count;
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
    const double small_array_margin = (0.5 + 8.0 * beating + fading * fading) / antennas;
    return worst / (0.04 + 1.5 * beating + 2.0 * chance + small_array_margin);
}

} // namespace gr::optipilot
