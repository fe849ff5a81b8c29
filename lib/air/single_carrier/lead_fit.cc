// SPDX-License-Identifier: GPL-3.0-or-later
#include "lead_fit.h"

#include "core/numeric/checks.h"

#include <utility>

namespace gr::optipilot::air
{
namespace
{

using Eigen::ArrayXcd;

/// out[i] = Σₖ weights[k]·values[i + k·step]
template <typename Weights>
Eigen::VectorXf slide(const float* values, Index count, Index step, const Weights& weights)
{
    using windows = Eigen::Map<const Eigen::MatrixXf, 0, Eigen::OuterStride<>>;
    return windows(values, count, weights.size(), Eigen::OuterStride<>(step)) * weights;
}

/// Each symbol's value replaced by the mean over its beam.
ArrayXcd beam_means(const ArrayXcd& values)
{
    constexpr Index cycle = segment_length * beam_count;
    const Eigen::Array<complex, cycle, 1> folded =
        values.reshaped(cycle, values.size() / cycle).rowwise().mean();
    const Eigen::Array<complex, 1, beam_count> means =
        folded.reshaped(segment_length, beam_count).colwise().mean();
    return ArrayXcd::NullaryExpr(values.size(), [&](Index t) { return means[beam_of(t)]; });
}

ArrayXcd derotation(double frequency, Index symbols)
{
    const complex step = std::polar(1.0, -2.0 * pi * frequency);
    ArrayXcd out(symbols);
    complex phasor = 1.0;
    for (complex& each : out)
        each = std::exchange(phasor, phasor * step);
    return out;
}

class fitter
{
public:
    fitter(const sample* samples, double start, double period, double frequency = 0.0)
        : d_samples(samples), d_first_guess(start), d_period(period)
    {
        d_fit.start = start;
        d_fit.frequency = frequency;
    }

    /// The derotated symbols, `shift` samples late.
    ArrayXcd symbols(Index count, double shift = 0.0) const
    {
        ArrayXcd out = derotation(d_fit.frequency, count);
        for (Index t = 0; t < count; ++t)
            out[t] *= interpolate(d_samples, d_fit.start + shift + d_period * t);
        return out;
    }

    /// A beam returns every 64 symbols, so the likelihood has lobes 1/64 apart. The phase within
    /// the segments tells them apart.
    void search_frequency(const ArrayXcd& known)
    {
        constexpr int steps = 16;
        constexpr double spacing = 1.0 / 512;
        const ArrayXcd tone = symbols(known.size()) * known.conjugate();
        const ArrayXcd turn = derotation(spacing, tone.size());
        ArrayXcd turned = tone * derotation(-steps * spacing, tone.size());
        double best = 0.0;
        for (int step = -steps; step <= steps; ++step, turned *= turn) {
            if (const double energy = beam_means(turned).abs2().sum(); energy > best) {
                best = energy;
                d_fit.frequency = step * spacing;
            }
        }
    }

    /// A Gauss-Newton step in timing and frequency, with the beams' gains projected out.
    void refine(const ArrayXcd& known)
    {
        constexpr double nudge = 0.25, farthest = 2.0; // samples
        const Index count = known.size();
        const ArrayXcd seen = symbols(count) * known.conjugate();
        const ArrayXcd gains = beam_means(seen), residual = seen - gains;
        ArrayXcd by_time =
            (symbols(count, nudge) - symbols(count, -nudge)) * known.conjugate() / (2 * nudge);
        ArrayXcd by_frequency =
            complex(0.0, -2.0 * pi) * gains * Eigen::ArrayXd::LinSpaced(count, 0, count - 1);
        const auto step_along = [&](ArrayXcd& slope) {
            slope -= beam_means(slope);
            const double step = -(slope.conjugate() * residual).sum().real() / slope.abs2().sum();
            return std::isfinite(step) ? step : 0.0;
        };
        d_fit.start = std::clamp(d_fit.start + step_along(by_time), d_first_guess - farthest,
                                 d_first_guess + farthest);
        d_fit.frequency += step_along(by_frequency);
        d_fit.noise_variance = residual.abs2().sum() / static_cast<double>(count - beam_count - 1);
        d_fit.frequency_deviation =
            std::sqrt(d_fit.noise_variance / (2.0 * by_frequency.abs2().sum() + 1e-300));
        d_fit.power = gains.abs2().mean();
    }

    /// Fits to the preamble and the header together.
    lead_fit finish(const header& fields, header_codec& codec)
    {
        const ArrayXcd lead = codec.lead(fields).cast<complex>();
        refine(lead);
        refine(lead);
        d_fit.fields = fields;
        return d_fit;
    }

private:
    lead_fit d_fit;
    const sample* d_samples;
    double d_first_guess, d_period;
};

} // namespace

complex interpolate(const sample* samples, double position)
{
    // GNU Radio's own interpolator is flat to a quarter of the sample rate, and the pulse is wider.
    constexpr Index phases = 512, parts = 4 * reach;
    static const Eigen::MatrixXf table =
        Eigen::MatrixXf::NullaryExpr(parts, phases + 1, [](Index part, Index phase) {
            constexpr double kaiser_beta = 6.0;
            const double time =
                static_cast<double>(part / 2 + 1 - reach) - static_cast<double>(phase) / phases;
            const double window =
                std::cyl_bessel_i(0.0, kaiser_beta * std::sqrt(1.0 - std::pow(time / reach, 2))) /
                std::cyl_bessel_i(0.0, kaiser_beta);
            return static_cast<float>(time == 0.0 ? 1.0 : window * std::sin(pi * time) / (pi * time));
        });
    const auto truncated = static_cast<Index>(position);
    const Index whole = truncated - (position < static_cast<double>(truncated));
    const auto phase = static_cast<Index>((position - static_cast<double>(whole)) * phases + 0.5);
    const float *weights = table.col(phase).data(),
                *values = reinterpret_cast<const float*>(samples + whole + 1 - reach);
    Eigen::Array4f sums = Eigen::Array4f::Zero();
    for (Index k = 0; k < parts; k += 4)
        sums += Eigen::Array4f::Map(weights + k) * Eigen::Array4f::Map(values + k);
    return {sums[0] + sums[2], sums[1] + sums[3]};
}

Eigen::ArrayXf preamble_match(const sample* samples, Index count)
{
    constexpr Index segments = preamble_length / segment_length;
    constexpr Index segment_span = samples_per_symbol * segment_length;
    const Index span = count + segments * segment_span;
    const Eigen::Map<const Eigen::ArrayXf> raw(reinterpret_cast<const float*>(samples), 2 * span);
    // Squares of the samples themselves could leave the range of a float.
    const Eigen::ArrayXf parts = raw * (1.0f / std::max(raw.abs().maxCoeff(), 1e-36f));

    Eigen::ArrayXf matched = Eigen::ArrayXf::Zero(2 * count);
    for (Index k = 0; k < segments; ++k)
        matched += slide(parts.data() + 2 * k * segment_span, 2 * count, 2 * samples_per_symbol,
                         preamble().segment(k * segment_length, segment_length))
                       .array()
                       .square();
    const auto add_pairs = [](const Eigen::ArrayXf& values) -> Eigen::ArrayXf {
        return Eigen::Map<const Eigen::Array2Xf>(values.data(), 2, values.size() / 2)
            .colwise()
            .sum();
    };
    const Eigen::VectorXf segment_energy =
        slide(add_pairs(parts.square()).data(), span - segment_span, samples_per_symbol,
              Eigen::VectorXf::Ones(segment_length));
    const Eigen::VectorXf energy =
        slide(segment_energy.data(), count, segment_span, Eigen::VectorXf::Ones(segments));
    return add_pairs(matched) / (segment_length * energy.array() + 1e-30f);
}

std::optional<lead_fit> fit_lead(const sample* samples, double start, double period,
                                 header_codec& codec)
{
    fitter fit(samples, start, period);
    const ArrayXcd known = preamble().cast<complex>();
    fit.search_frequency(known);
    fit.refine(known);
    fit.refine(known);

    const ArrayXcd seen = fit.symbols(lead_length);
    const ArrayXcd gains = beam_means(seen.head(preamble_length) * known);
    const auto fields = codec.decode((seen.tail(header_length) * gains.conjugate()).matrix());
    if (!fields)
        return std::nullopt;
    return fit.finish(*fields, codec);
}

std::optional<lead_fit> fit_expected_lead(const sample* samples, double start, double period,
                                          double frequency, const std::vector<header>& candidates,
                                          header_codec& codec)
{
    constexpr double least_share = 0.09; // which noise reaches once in ten million tries
    fitter fit(samples, start, period, frequency);
    const ArrayXcd seen = fit.symbols(lead_length);
    const header* best = nullptr;
    double power = least_share * seen.abs2().mean();
    ArrayXcd tone;
    for (const header& candidate : candidates) {
        ArrayXcd tried = seen * codec.lead(candidate).array().conjugate().cast<complex>();
        if (const double matched = beam_means(tried).abs2().mean(); matched > power) {
            best = &candidate;
            power = matched;
            tone = std::move(tried);
        }
    }
    if (!best)
        return std::nullopt;
    // With the right header, the two halves' gains differ by noise alone.
    const ArrayXcd first = beam_means(tone.head(preamble_length));
    const double noise = (tone.head(preamble_length) - first).abs2().mean();
    const double expected_gap = 2.0 * beam_count * noise / preamble_length;
    if (!((beam_means(tone.tail(header_length)) - first).abs2().mean() < 6.0 * expected_gap))
        return std::nullopt;
    return fit.finish(*best, codec);
}

} // namespace gr::optipilot::air
