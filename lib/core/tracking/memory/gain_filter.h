// SPDX-License-Identifier: GPL-3.0-or-later
// How a complex gain moves from frame to frame, and how much of it carries over.
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <array>

namespace gr::optipilot
{

/// Each model is a gain that turns by its Doppler shift and fades about it, as a Matérn-3/2
/// process of one Doppler spread, or that takes a random walk. One more hypothesis, the last, is
/// that nothing carries over.
inline constexpr Index gain_models = 12, memoryless = gain_models;
using hypothesis_values = Eigen::Array<double, gain_models + 1, 1>;

/// What so many frames, forwards or back, do to each model.
struct time_step {
    explicit time_step(double count);

    struct transition {
        double gain_to_gain, rate_to_gain, gain_to_rate, rate_to_rate;
        double gain_noise, cross_noise, rate_noise, diffusion; // covariance added, for a power of 1
    };
    double frames;
    std::array<transition, gain_models> of;
};

/// Weighs the hypotheses by how well each has predicted lately.
class model_choice
{
public:
    /// \param handicap the loss with which `memoryless` starts; negative to favour it
    explicit model_choice(double handicap);

    const hypothesis_values& weights() const { return d_weights; }
    /// The best of the models that have a memory.
    Index best() const { return d_best; }

    /// Adds each one's squared prediction error, in units of the expected one. Returns the models
    /// that have fallen so far behind that they should restart from the best, as a bit for each.
    unsigned add(const hypothesis_values& losses, double forgetting_factor, double restart_loss);

private:
    void weigh();

    hypothesis_values d_losses, d_weights;
    Index d_best = 0;
};

struct gain_moments {
    complex mean = 0.0;
    double variance = 0.0;
};

/// What one report says of one gain, with the other unknowns integrated out.
struct gain_evidence {
    complex value;
    double precision; ///< 0 if the pilots did not see it
};

/// A bank of Kalman filters on one gain and its rate of change, one for each model.
class gain_filter
{
public:
    /// \param doppler_variance in (radians a frame)²
    gain_filter(gain_moments gain, double doppler = 0.0, double doppler_variance = 0.0);

    /// The mean of |gain|², with any part that has no memory.
    double power() const { return d_power; }
    /// In radians a frame.
    double doppler(Index model) const { return d_states[model].doppler; }
    complex gain(Index model) const { return d_states[model].gain; }

    gain_moments predict(const time_step& step, const model_choice& choice) const;
    /// \param typical_power of the gains that it is tracked among
    void advance(const time_step& step, double typical_power);

    /// Returns each hypothesis's loss.
    /// \param step  to the report's frame: of no frames, or backwards
    /// \param prior what predict() gave
    /// \param white the variance of the part that has no memory
    hypothesis_values observe(const time_step& step, gain_evidence seen, gain_moments prior,
                              double white);

    /// \param behind a bit for each that takes over the state of `source`
    /// \param at_rest whether the slow models drop its Doppler shift and rate
    void restart(unsigned behind, Index source, bool at_rest = false);
    /// Multiplies one model's gain by a number of modulus 1.
    void turn(Index model, complex phase)
    {
        d_states[model].gain *= phase;
        d_states[model].rate *= phase;
    }
    /// Adds a known jump and its uncertainty to every model's gain.
    void shift(gain_moments change);
    /// Restarts the models whose Doppler shift is further than `tolerance` from this one.
    void retune(complex gain, double doppler, double tolerance);

private:
    struct state {
        complex gain, rate; // the rate is what the Doppler shift leaves
        double doppler;
        complex turn; // exp(j·doppler)
        double gain_variance, covariance, rate_variance;
    };

    static complex turn_over(const state& from, double frames);
    gain_moments moments_of(Index model, const time_step& step) const;

    std::array<state, gain_models> d_states;
    double d_power, d_typical_power;
};

} // namespace gr::optipilot
