// SPDX-License-Identifier: GPL-3.0-or-later
#include "lead_fit.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <utility>

namespace gr::optipilot::air
{
namespace
{

/// out[i] = Σₖ weights[k]·values[i + k·step]
template <typename Weights>
Eigen::VectorXf slide(const float* values, Index count, Index step, const Weights& weights)
{
    using windows = Eigen::Map<const Eigen::MatrixXf, 0, Eigen::OuterStride<>>;
    return windows(values, count, weights.size(), Eigen::OuterStride<>(step)) * weights;
}

using symbols = Eigen::Array<sample, Eigen::Dynamic, 1, 0, lead_length>;

auto parts_of(const symbols& values)
{
    return Eigen::VectorXf::Map(reinterpret_cast<const float*>(values.data()), 2 * values.size());
}

/// Re(aᴴ·b)
double dot(const symbols& a, const symbols& b) { return parts_of(a).dot(parts_of(b)); }
double power_of(const symbols& values) { return dot(values, values) / double(values.size()); }

/// Each symbol's value replaced by the mean over its beam.
symbols beam_means(const symbols& values)
{
    constexpr Index cycle = segment_length * beam_count;
    symbols out(values.size());
    for (Index first = 0; first < cycle; first += segment_length) {
        sample sum;
        for (Index at = first; at < values.size(); at += cycle)
            sum += values.segment<segment_length>(at).sum();
        for (Index at = first; at < values.size(); at += cycle)
            out.segment<segment_length>(at) = sum * (float{beam_count} / float(values.size()));
    }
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
        // Squares of the samples themselves could leave the range of a float.
        const auto* parts = reinterpret_cast<const float*>(samples + std::lround(start));
        d_level = std::max(
            Eigen::ArrayXf::Map(parts, 2 * samples_per_symbol * lead_length).abs().maxCoeff(),
            1e-36f);
    }

    /// The derotated symbols, in units of the largest.
    symbols read(Index count, derivative what = derivative::none) const
    {
        symbols out(count);
        interpolate(d_samples, 0, {d_fit.start, d_period}, 0, count, out.data(), what);
        derotate(d_fit.frequency, 0, count, out.data());
        return out * (1.0f / d_level);
    }

    /// A beam returns every 64 symbols, so the likelihood has lobes 1/64 apart. The phase within
    /// the segments tells them apart.
    void search_frequency(const symbols& known)
    {
        constexpr int steps = 16;
        constexpr double spacing = 1.0 / 512;
        const symbols tone = read(known.size()) * known.conjugate();
        double best = 0.0;
        for (int step = -steps; step <= steps; ++step) {
            symbols turned = tone;
            derotate(step * spacing, 0, turned.size(), turned.data());
            if (const double power = power_of(beam_means(turned)); power > best) {
                best = power;
                d_fit.frequency = step * spacing;
            }
        }
    }

    /// A Gauss-Newton step in timing and frequency, with the beams' gains projected out. Returns
    /// whether it was so short that another would change nothing.
    bool refine(const symbols& known)
    {
        constexpr double farthest = 2.0; // samples
        const Index count = known.size();
        const symbols seen = read(count) * known.conjugate(), gains = beam_means(seen);
        symbols residual = seen - gains;
        symbols by_time = read(count, derivative::by_time) * known.conjugate(), by_frequency(count);
        for (Index t = 0; t < count; ++t)
            by_frequency[t] = gains[t] * sample(0.0f, float(-2.0 * pi) * float(t));
        double gained = 0.0;
        const auto step_along = [&](symbols& slope) {
            slope -= beam_means(slope);
            const double pull = dot(slope, residual), step = -pull / dot(slope, slope);
            gained -= std::isfinite(step) ? step * pull : 0.0;
            return std::isfinite(step) ? step : 0.0;
        };
        d_fit.start = std::clamp(d_fit.start + step_along(by_time), d_first_guess - farthest,
                                 d_first_guess + farthest);
        d_fit.frequency += step_along(by_frequency);
        const double noise = dot(residual, residual) / static_cast<double>(count - beam_count - 1);
        d_fit.noise_variance = noise * square(d_level);
        d_fit.frequency_deviation =
            std::sqrt(noise / (2.0 * dot(by_frequency, by_frequency) + 1e-300));
        d_fit.power = power_of(gains) * square(d_level);
        return gained < settled_gain * noise;
    }

    std::optional<header> decode(header_codec& codec) const
    {
        const symbols seen = read(lead_length);
        const symbols gains = beam_means(seen.head(preamble_length) * preamble().array());
        return codec.decode(
            (seen.tail(header_length) * gains.conjugate()).cast<complex>().matrix());
    }

    /// Fits to the preamble and the header together.
    lead_fit finish(const header& fields, header_codec& codec)
    {
        const symbols lead = codec.lead(fields);
        for (int step = 0; step < most_steps && !refine(lead); ++step) {
        }
        d_fit.fields = fields;
        return d_fit;
    }

private:
    /// In noise variances, of the 251 that the residual holds. Noise alone gives 1 on average.
    static constexpr double settled_gain = 6.0;
    static constexpr int most_steps = 4;

    lead_fit d_fit;
    const sample* d_samples;
    double d_first_guess, d_period;
    float d_level;
};

} // namespace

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
                                 std::optional<double> frequency, header_codec& codec)
{
    if (frequency) {
        fitter fit(samples, start, period, *frequency);
        if (const auto fields = fit.decode(codec))
            return fit.finish(*fields, codec);
    }
    fitter fit(samples, start, period);
    const symbols known = preamble().cast<sample>();
    fit.search_frequency(known);
    fit.refine(known);
    fit.refine(known);
    const auto fields = fit.decode(codec);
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
    const symbols seen = fit.read(lead_length);
    const header* best = nullptr;
    double power = least_share * power_of(seen);
    symbols tone;
    for (const header& candidate : candidates) {
        symbols tried = seen * codec.lead(candidate).array().conjugate();
        if (const double matched = power_of(beam_means(tried)); matched > power) {
            best = &candidate;
            power = matched;
            tone = std::move(tried);
        }
    }
    if (!best)
        return std::nullopt;
    // With the right header, the two halves' gains differ by noise alone.
    const symbols first = beam_means(tone.head(preamble_length));
    const double noise = power_of(tone.head(preamble_length) - first);
    const double expected_gap = 2.0 * beam_count * noise / preamble_length;
    if (!(power_of(beam_means(tone.tail(header_length)) - first) < 6.0 * expected_gap))
        return std::nullopt;
    return fit.finish(*best, codec);
}

} // namespace gr::optipilot::air
