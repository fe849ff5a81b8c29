// SPDX-License-Identifier: GPL-3.0-or-later
// The product of each sample with the conjugate of the one a symbol before turns a carrier offset
// into a constant phase. Those products are correlated with the preamble's own.
#include "preamble_search.h"

#include "core/numeric/checks.h"
#include "core/numeric/stream_kernels.h"
#include "spectral_line.h"

namespace gr::optipilot::air
{
namespace
{

/// The correlation's power over the products' energy. Without a preamble that is exponential with
/// a mean of 1, and a clean preamble gives over 100.
constexpr float threshold = 12.0f;
/// A tone with over this share of the power would hide a preamble. The signal has no correlation
/// from one symbol to the next, so any shows a tone.
constexpr float tone_share = 0.3f;
constexpr int most_tones = 3;

/// No product spans a change of beam.
const std::vector<filter_tap>& preamble_products()
{
    static const auto taps = [] {
        std::vector<filter_tap> out;
        for (Index t = 1; t < preamble_length; ++t) {
            const float sign = t % segment_length ? preamble()[t] * preamble()[t - 1] : 0.0f;
            out.emplace_back(sign, sign);
        }
        return out;
    }();
    return taps;
}

auto parts_of(Eigen::ArrayXcf& values)
{
    return Eigen::ArrayXf::Map(reinterpret_cast<float*>(values.data()), 2 * values.size());
}

} // namespace

std::optional<preamble_sighting> find_preamble(const sample_window& samples, std::int64_t from,
                                               Index starts)
{
    constexpr Index lag = samples_per_symbol, span = lag * (preamble_length - 1);
    Eigen::ArrayXcf raw(search_span(starts)), products;
    samples.copy(from - 1, raw.size(), raw.data());
    // Fourth powers of the samples themselves could leave the range of a float.
    parts_of(raw) *= 1.0f / std::max(parts_of(raw).abs().maxCoeff(), 1e-36f);
    raw -= raw.mean();
    for (int tones = 0;; ++tones) {
        products = raw.tail(raw.size() - lag) * raw.head(raw.size() - lag).conjugate();
        if (tones == most_tones ||
            !(std::abs(products.sum()) > tone_share * parts_of(raw).square().sum()))
            break;
        remove_line(strongest_line(raw).frequency, raw);
    }
    // The pulse is two samples wide, so its neighbours hold a symbol's product too.
    const Index length = products.size() - 2, count = starts + peak_width;
    const Eigen::ArrayXcf smooth =
        products.segment(1, length) + 0.5f * (products.head(length) + products.tail(length));
    Eigen::ArrayXcf match(count);
    const auto& taps = preamble_products();
    stream_kernels().filter(taps.data(), static_cast<Index>(taps.size()), lag, smooth.data(), count,
                            match.data());

    Eigen::ArrayXd sums =
        Eigen::ArrayXd::Zero(length + lag); // of the powers, over every second one
    for (Index k = 0; k < length; ++k)
        sums[k + lag] = sums[k] + std::norm(smooth[k]);
    const double rounding = 1e-12 * sums[length] + 1e-30;
    const Eigen::ArrayXf scores =
        match.abs2() / (sums.segment(span, count) - sums.head(count) + rounding).cast<float>();
    for (Index at = 0; at < starts; ++at) {
        if (!(scores[at] > threshold))
            continue;
        Index climb = 0;
        match.segment(at, peak_width + 1).abs2().maxCoeff(&climb);
        return preamble_sighting{from + at + climb, std::arg(match[at + climb]) / (2.0 * pi * lag)};
    }
    return std::nullopt;
}

} // namespace gr::optipilot::air
