// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_equalizer.h"

#include "core/numeric/fourier.h"

namespace gr::optipilot::air
{
namespace
{

constexpr Index bins = 128;
/// The outer taps are left out while their energy is below this share of the noise's.
constexpr double negligible = 0.03, least_noise_share = 1e-5;

Index bin_of(Index delay) { return (delay + bins) % bins; }

} // namespace

echo_equalizer::echo_equalizer(const echo_response& response, double noise_share)
{
    static const fourier_transform fourier(bins);
    noise_share = std::max(noise_share, least_noise_share);
    cvector taps = cvector::Zero(bins), channel(bins), spectrum(bins), whole(bins);
    for (Index k = 0; k < response.size(); ++k)
        taps[bin_of(k - echo_before)] = response[k];
    fourier.forward(taps, channel);
    spectrum = channel.array().conjugate() / (bins * (channel.array().abs2() + noise_share));
    fourier.backward(spectrum, taps);

    const auto reach = [&](Index most, Index side) {
        for (double cut = 0.0; most > 0; --most)
            if ((cut += std::norm(taps[bin_of(side * most)])) > negligible * noise_share)
                break;
        return most;
    };
    const Index after = reach(most_after, 1);
    d_lookahead = reach(most_before, -1);
    taps.segment(after + 1, bins - 1 - after - d_lookahead).setZero();
    fourier.forward(taps, spectrum);
    whole = spectrum.cwiseProduct(channel);
    const complex bias = whole.mean();
    taps /= bias;
    d_noise_gain = taps.squaredNorm();
    d_leftover = std::max(whole.squaredNorm() / (bins * std::norm(bias)) - 1.0, 0.0);
    for (Index delay = after; delay >= -d_lookahead; --delay) {
        const sample tap(taps[bin_of(delay)]);
        d_real.emplace_back(tap.real(), tap.real());
        d_imaginary.emplace_back(tap.imag(), tap.imag());
    }
}

void echo_equalizer::apply(const sample* in, Index count, sample* out) const
{
    const auto length = static_cast<Index>(d_real.size());
    Eigen::ArrayXcf turned(count);
    stream_kernels().filter(d_real.data(), length, 1, in, count, out);
    stream_kernels().filter(d_imaginary.data(), length, 1, in, count, turned.data());
    for (Index t = 0; t < count; ++t)
        out[t] += sample(-turned[t].imag(), turned[t].real());
}

} // namespace gr::optipilot::air
