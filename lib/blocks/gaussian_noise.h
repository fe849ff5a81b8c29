// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/random/normal_distribution.hpp>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/random.h>

namespace gr::optipilot
{

/// Circular complex noise from Boost's ziggurat, whose tails are exact. The sequence depends on
/// the seed alone, and not on how many samples are drawn at a time.
class gaussian_noise
{
public:
    explicit gaussian_noise(std::uint64_t seed) : d_random(seed) {}

    __attribute__((flatten)) void add(double variance, std::complex<float>* samples, Index count)
    {
        const auto deviation = static_cast<float>(std::sqrt(variance / 2));
        auto* parts = reinterpret_cast<float*>(samples);
        boost::random::normal_distribution<float> normal;
        gr::xoroshiro128p_prng random = d_random; // a local stays in registers
        for (Index i = 0; i < 2 * count; ++i)
            parts[i] += deviation * normal(random);
        d_random = random;
    }

private:
    gr::xoroshiro128p_prng d_random;
};

} // namespace gr::optipilot
