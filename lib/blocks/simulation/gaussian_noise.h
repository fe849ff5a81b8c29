// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numeric/checks.h"

#include <gnuradio/random.h>

namespace gr::optipilot
{

/// Circular complex noise by Box and Muller's method, in vector registers. The tails reach 6.6
/// deviations. The sequence depends on the seed alone, and not on how many samples are drawn at a
/// time.
class gaussian_noise
{
public:
    explicit gaussian_noise(std::uint64_t seed) : d_random(seed) {}

    void add(double variance, std::complex<float>* samples, Index count)
    {
        const auto deviation = static_cast<float>(std::sqrt(variance));
        for (Index done = 0; done < count;) {
            if (d_used == batch)
                refill();
            const Index run = std::min(count - done, batch - d_used);
            Eigen::Map<Eigen::ArrayXcf>(samples + done, run) +=
                deviation * d_pool.segment(d_used, run);
            done += run;
            d_used += run;
        }
    }

private:
    static constexpr Index batch = 256;

    /// The product of one phasor from each column is uniform over 65,536 phases.
    static const Eigen::ArrayX2cf& phasors()
    {
        static const Eigen::ArrayX2cf table =
            Eigen::ArrayX2cf::NullaryExpr(256, 2, [](Index step, Index fine) {
                return std::complex<float>(std::polar(1.0, 2.0 * pi * step / (fine ? 65536 : 256)));
            });
        return table;
    }

    void refill()
    {
        const Eigen::ArrayX2cf& table = phasors();
        Eigen::Array<float, batch, 1> radii;
        gr::xoroshiro128p_prng random = d_random; // a local stays in registers
        for (Index i = 0; i < batch; ++i) {
            const std::uint64_t bits = random(); // its lowest few are weak, and stay unused
            radii[i] = static_cast<float>(static_cast<std::int32_t>(bits >> 33));
            d_pool[i] = table((bits >> 24) & 255, 0) * table((bits >> 16) & 255, 1);
        }
        d_random = random;
        radii = (-((radii + 0.5f) * 0x1p-31f).log()).max(0.0f).sqrt();
        for (Index i = 0; i < batch; ++i)
            d_pool[i] *= radii[i];
        d_used = 0;
    }

    gr::xoroshiro128p_prng d_random;
    Eigen::Array<std::complex<float>, batch, 1> d_pool;
    Index d_used = batch;
};

} // namespace gr::optipilot
