// SPDX-License-Identifier: GPL-3.0-or-later
// Here and in ../belief, numbers in brackets are the equations of docs/explanation/tracker.md.
#pragma once

#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{

template <typename Scalar>
using two_by_two = Eigen::Matrix<Scalar, 2, 2, Eigen::DontAlign>;

/// One step of a Gauss-Markov process: x ← transition·x + noise.
template <typename Scalar>
struct process_step {
    two_by_two<Scalar> transition, noise;
};

/// A Matérn process of power 1, as a value and its rate of change, over any time (2).
inline process_step<double> matern_step(double bandwidth, double time)
{
    // Backwards, the process is the same but for the sign of the rate.
    const double b = std::copysign(bandwidth, time);
    two_by_two<double> transition;
    transition << 1.0 + b * time, time, -b * b * time, 1.0 - b * time;
    transition *= time == 0.0 ? 1.0 : std::exp(-b * time);
    const two_by_two<double> stationary = Eigen::Vector2d(1.0, b * b).asDiagonal();
    return {transition, stationary - transition * stationary * transition.transpose()};
}

/// A Kalman filter on a Matérn process, which learns its bandwidth by maximum likelihood (8).
template <typename Scalar>
class adaptive_filter
{
public:
    struct moments {
        Eigen::Matrix<Scalar, 2, 1, Eigen::DontAlign> mean; ///< the value and its rate
        two_by_two<Scalar> covariance;

        Scalar value() const { return mean[0]; }
        double variance() const { return std::max(std::real(covariance(0, 0)), 0.0); }
        moments after(const process_step<Scalar>& step) const
        {
            return {step.transition * mean,
                    step.transition * covariance * step.transition.adjoint() + step.noise};
        }
    };

    adaptive_filter() = default;
    /// The rate starts from its stationary distribution.
    adaptive_filter(Scalar start, double variance, double power, double bandwidth)
        : d_bandwidth(bandwidth)
    {
        d_own.mean << start, 0.0;
        d_own.covariance << variance, 0.0, 0.0, power * square(bandwidth);
        d_wider = d_own;
    }

    /// In radians a frame.
    double bandwidth() const { return d_bandwidth; }
    const moments& now() const { return d_own; }

    /// \param first applies to the state before the process does
    process_step<Scalar> step(double time, double power,
                              const two_by_two<Scalar>& first = two_by_two<Scalar>::Identity(),
                              double widening = 1.0) const
    {
        const auto [transition, noise] = matern_step(widening * d_bandwidth, time);
        return {transition * first, (power * noise).template cast<Scalar>()};
    }

    void advance(double time, double power,
                 const two_by_two<Scalar>& first = two_by_two<Scalar>::Identity())
    {
        d_own = d_own.after(step(time, power, first));
        d_wider = d_wider.after(step(time, power, first, 1.0 + difference));
    }

    /// \param precision the inverse of the noise variance of `seen`
    void observe(Scalar seen, double precision)
    {
        const double weight = precision / (1.0 + precision * d_own.variance());
        const double information = (2.0 * weight * std::norm(d_wider.value() - d_own.value()) +
                                    square(weight * (d_wider.variance() - d_own.variance()))) /
                                   square(difference);
        const double cost = update(d_own, seen, precision);
        const double score = (cost - update(d_wider, seen, precision)) / difference;
        d_log_variance /= 1.0 + d_log_variance * information;
        const double change = std::clamp(d_log_variance * score, -longest_step, longest_step);
        // Long steps show that the bandwidth itself is changing.
        d_log_variance = std::min(d_log_variance + log_drift * information + 0.5 * square(change),
                                  most_log_variance);
        d_bandwidth = std::clamp(d_bandwidth * std::exp(change), narrowest, widest);
    }

    void set_bandwidth(double bandwidth) { d_bandwidth = bandwidth; }
    void limit_bandwidth(double most) { d_bandwidth = std::min(d_bandwidth, most); }

    /// Takes what a filter with more knowledge has found.
    void assign(const moments& better)
    {
        d_wider.mean += better.mean - d_own.mean;
        d_wider.covariance += better.covariance - d_own.covariance;
        d_own = better;
    }

    void scale(double factor)
    {
        for (moments* each : {&d_own, &d_wider}) {
            each->mean *= factor;
            each->covariance *= square(factor);
        }
    }

private:
    /// The likelihood's slope is the difference to a filter whose bandwidth is wider by this share.
    static constexpr double difference = 1e-3;
    /// Radians a frame. At the widest, 2% of a value carries over to the next frame.
    static constexpr double narrowest = 1e-6, widest = 6.0;
    /// Of the bandwidth's logarithm: its variance at first, the variance that it gains with each
    /// unit of information, and the longest step for which the likelihood is taken as quadratic.
    static constexpr double most_log_variance = 1.5, log_drift = 0.03, longest_step = 0.5;

    /// Returns the negative log-likelihood of what was seen, up to a constant.
    static double update(moments& known, Scalar seen, double precision)
    {
        const double ratio = 1.0 + precision * known.variance(), weight = precision / ratio;
        const Scalar innovation = seen - known.value();
        const Eigen::Matrix<Scalar, 2, 1> cross = known.covariance.col(0);
        known.mean += weight * innovation * cross;
        known.covariance -= weight * cross * cross.adjoint();
        return weight * std::norm(innovation) + std::log(ratio);
    }

    moments d_own, d_wider;
    double d_bandwidth = 1.0, d_log_variance = most_log_variance;
};

} // namespace gr::optipilot
