// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_filter.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// From a still channel to one that is gone within a few frames. Neighbours differ by so little
/// that the wrong one costs under half a decibel.
struct gain_model {
    double doppler_spread;  ///< radians a frame
    double diffusion = 0.0; ///< the variance that a frame adds, as a share of the typical power
};
constexpr double still = 2e-5;
constexpr gain_model models[gain_models] = {
    {still}, {1e-3},        {5e-3},        {0.014},       {0.04},        {0.1},
    {0.2},   {still, 5e-6}, {still, 4e-5}, {still, 4e-4}, {still, 3e-3}, {still, 0.018}};

/// Radians a frame. Below this, a model could never undo a wrong Doppler shift.
constexpr double slow_spread = 0.02;

/// The most by which having no memory leads or lags. It bounds the wait when a channel changes
/// kind.
constexpr double most_memoryless_loss = 30.0;
/// Hypotheses of less weight are left out of a prediction.
constexpr double least_weight = 2e-3;
/// A report's share in the power, and its share when it finds more than twice as much.
constexpr double power_rate = 0.05;
constexpr double rising_power_rate = 0.5;
/// The share of the turning rate that moves into the Doppler shift at each report: the model's
/// Doppler spread, but at least this. The step is at most so many radians a frame.
constexpr double least_doppler_rate = 0.05;
constexpr double longest_doppler_step = 0.1;

} // namespace

time_step::time_step(double count) : frames(count)
{
    for (Index m = 0; m < gain_models; ++m) {
        const double spread = models[m].doppler_spread,
                     x = std::min(spread * std::abs(frames), 50.0);
        const double decay = std::exp(-x), time = std::copysign(x / spread, frames);
        transition& t = of[m];
        t.gain_to_gain = decay * (1.0 + x);
        t.rate_to_gain = decay * time;
        t.gain_to_rate = -decay * square(spread) * time;
        t.rate_to_rate = decay * (1.0 - x);
        // What keeps the stationary covariance, diag(1, spread²). The series spares a cancellation.
        t.gain_noise =
            x < 1e-3 ? 4.0 / 3.0 * x * x * x : 1.0 - square(decay) * (1.0 + 2.0 * x + 2.0 * x * x);
        t.diffusion = std::min(models[m].diffusion * std::abs(frames), 1.0);
        t.cross_noise = 2.0 * spread * square(decay * x);
        t.rate_noise = square(spread) * (1.0 - square(decay) * (1.0 - 2.0 * x + 2.0 * x * x));
    }
}

model_choice::model_choice(double handicap) : d_losses(hypothesis_values::Zero())
{
    d_losses[memoryless] = handicap;
    weigh();
}

void model_choice::weigh()
{
    const double least = d_losses.head<gain_models>().minCoeff(&d_best);
    d_losses -= least;
    d_losses[memoryless] =
        std::clamp(d_losses[memoryless], -most_memoryless_loss, most_memoryless_loss);
    d_weights = (d_losses.minCoeff() - d_losses).exp();
    d_weights[memoryless] *= gain_models; // as likely beforehand as all the others together
    d_weights = (d_weights > least_weight * d_weights.sum()).select(d_weights, 0.0);
    d_weights /= d_weights.sum();
}

unsigned model_choice::add(const hypothesis_values& losses, double forgetting_factor,
                           double restart_loss)
{
    d_losses = forgetting_factor * d_losses + losses;
    const double least = d_losses.head<gain_models>().minCoeff();
    unsigned behind = 0;
    for (Index m = 0; m < gain_models; ++m) {
        if (d_losses[m] > least + restart_loss) {
            d_losses[m] = least + restart_loss / 3.0;
            behind |= 1u << m;
        }
    }
    weigh();
    return behind;
}

gain_filter::gain_filter(gain_moments gain, double doppler, double doppler_variance)
    : d_power(std::norm(gain.mean) + gain.variance), d_typical_power(d_power)
{
    for (Index m = 0; m < gain_models; ++m)
        d_states[m] = {gain.mean,
                       0.0,
                       doppler,
                       std::polar(1.0, doppler),
                       gain.variance,
                       0.0,
                       d_power * (doppler_variance + square(models[m].doppler_spread))};
}

inline complex gain_filter::turn_over(const state& from, double frames)
{
    return frames == 0.0 ? 1.0 : frames == 1.0 ? from.turn : std::polar(1.0, from.doppler * frames);
}

inline gain_moments gain_filter::moments_of(Index model, const time_step& step) const
{
    const state& s = d_states[model];
    const auto& t = step.of[model];
    const double a = t.gain_to_gain, b = t.rate_to_gain;
    return {(a * s.gain + b * s.rate) * turn_over(s, step.frames),
            a * a * s.gain_variance + 2.0 * a * b * s.covariance + b * b * s.rate_variance +
                d_power * t.gain_noise + d_typical_power * t.diffusion};
}

gain_moments gain_filter::predict(const time_step& step, const model_choice& choice) const
{
    gain_moments out;
    double squares = 0.0, within = 0.0;
    for (Index m = 0; m < gain_models; ++m) {
        if (const double weight = choice.weights()[m]; weight > 0.0) {
            const auto [mean, variance] = moments_of(m, step);
            // A Doppler shift that is still uncertain must not promise more than the gain's power.
            const double most = std::max(d_power, d_typical_power);
            const double shrink = most / std::max(most, 0.5 * (most + variance) + 1e-300);
            out.mean += weight * shrink * mean;
            squares += weight * std::norm(shrink * mean);
            within += weight * std::min(variance, most);
        }
    }
    out.variance = within + std::max(squares - std::norm(out.mean), 0.0);
    return out;
}

void gain_filter::advance(const time_step& step, double typical_power)
{
    d_typical_power = typical_power;
    for (Index m = 0; m < gain_models; ++m) {
        state& s = d_states[m];
        const auto& [a, b, c, d, gain_noise, cross_noise, rate_noise, diffusion] = step.of[m];
        const gain_moments next = moments_of(m, step);
        s.rate = (c * s.gain + d * s.rate) * turn_over(s, step.frames);
        const double with_gain = c * s.gain_variance + d * s.covariance;
        const double with_rate = c * s.covariance + d * s.rate_variance;
        s.covariance = a * with_gain + b * with_rate + d_power * cross_noise;
        s.rate_variance = c * with_gain + d * with_rate + d_power * rate_noise;
        s.gain = next.mean;
        s.gain_variance = next.variance;
    }
}

hypothesis_values gain_filter::observe(const time_step& step, gain_evidence seen,
                                       gain_moments prior, double white)
{
    hypothesis_values losses = hypothesis_values::Zero();
    const double unsure = prior.variance + white, noise = 1.0 / seen.precision;
    if (!(noise < 1e6 * (d_power + white)))
        return losses;
    const double sensitivity = 1.0 / (unsure + noise);
    const complex posterior = prior.mean + unsure * sensitivity * (seen.value - prior.mean);
    const double power = std::norm(posterior) + unsure * sensitivity * noise;
    d_power += (power > 2.0 * d_power ? rising_power_rate : power_rate) * (power - d_power);

    losses[memoryless] = sensitivity * std::norm(seen.value);
    for (Index m = 0; m < gain_models; ++m) {
        state& s = d_states[m];
        const auto [mean, variance] = moments_of(m, step);
        const complex innovation = (seen.value - mean) * std::conj(turn_over(s, step.frames));
        losses[m] = sensitivity * std::norm(innovation);
        const double a = step.of[m].gain_to_gain, b = step.of[m].rate_to_gain;
        const double with_gain = a * s.gain_variance + b * s.covariance;
        const double with_rate = a * s.covariance + b * s.rate_variance;
        const double weight = 1.0 / (variance + white + noise);
        s.gain += weight * with_gain * innovation;
        s.rate += weight * with_rate * innovation;
        s.gain_variance = std::max(s.gain_variance - weight * square(with_gain), 0.0);
        s.rate_variance = std::max(s.rate_variance - weight * square(with_rate), 0.0);
        const double most = std::sqrt(s.gain_variance * s.rate_variance);
        s.covariance = std::clamp(s.covariance - weight * with_gain * with_rate, -most, most);

        // The part of the rate that turns the gain moves into the Doppler shift, where it lasts.
        const double level = std::max(std::norm(s.gain) + s.gain_variance, d_power) + 1e-300;
        const double shift = std::clamp(std::max(least_doppler_rate, models[m].doppler_spread) *
                                            (s.rate * std::conj(s.gain)).imag() / level,
                                        -longest_doppler_step, longest_doppler_step);
        s.rate -= complex(0.0, shift) * s.gain;
        s.doppler += shift;
        s.turn *= complex(1.0 - 0.5 * square(shift), shift - shift * square(shift) / 6.0);
        s.turn *= 1.5 - 0.5 * std::norm(s.turn);
    }
    return losses;
}

void gain_filter::restart(unsigned behind, Index source, bool at_rest)
{
    for (Index m = 0; m < gain_models; ++m) {
        if (!(behind >> m & 1u))
            continue;
        const state& from = d_states[source];
        const double spread = models[m].doppler_spread;
        d_states[m] =
            at_rest && spread < slow_spread
                ? state{from.gain, 0.0, 0.0, 1.0, from.gain_variance, 0.0, d_power * square(spread)}
                : from;
    }
}

void gain_filter::shift(gain_moments change)
{
    for (state& s : d_states) {
        s.gain += change.mean;
        s.gain_variance += change.variance;
    }
}

void gain_filter::retune(complex gain, double doppler, double tolerance)
{
    const gain_filter fresh({gain, 0.1 * d_power}, doppler, square(0.5 * tolerance));
    for (Index m = 0; m < gain_models; ++m)
        if (std::abs(std::remainder(d_states[m].doppler - doppler, 2.0 * pi)) > tolerance)
            d_states[m] = fresh.d_states[m];
}

} // namespace gr::optipilot
