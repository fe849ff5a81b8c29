// SPDX-License-Identifier: GPL-3.0-or-later
#include "lead_model.h"

#include "core/numeric/checks.h"
#include "spectral_line.h"

namespace gr::optipilot::air
{
namespace
{

/// The energy that a part must explain to be taken up, in noise variances: noise alone passes each
/// about once in 10⁴ tests. It is dropped below half of that.
constexpr double least_known_wave = 9.0, least_tone = 16.0, least_echoes = 42.0;
/// Faults below this share of the signal are not worth their cost. The pulse itself leaves as much.
constexpr double least_fault_share = 3e-5;
/// Echoes are equalised only if those that differ from beam to beam are below this share of them.
/// Others come from elsewhere, and the data's beam has its own.
constexpr double most_echoes_by_beam = 0.5;
constexpr int most_sweeps = 12;
constexpr double least_echo_step = 3.0; // noise variances that a step of one tap must explain
constexpr double settled_gain = 10.0;   // in a sweep, after which the next would gain under 1

sample correlation(const lead_array& part, const lead_array& with)
{
    return part.matrix().dot(with.matrix());
}

/// The energy of `with` that a multiple of `part` explains.
double explained(const lead_array& part, const lead_array& with)
{
    return std::norm(complex(correlation(part, with))) / (dot(part, part) + 1e-30);
}

} // namespace

double dot(const lead_array& a, const lead_array& b)
{
    const auto parts = [](const lead_array& values) {
        return Eigen::VectorXf::Map(reinterpret_cast<const float*>(values.data()),
                                    2 * values.size());
    };
    return parts(a).dot(parts(b));
}

lead_array beam_means(const lead_array& values)
{
    constexpr Index cycle = segment_length * beam_count;
    lead_array out(values.size());
    for (Index first = 0; first < cycle; first += segment_length) {
        sample sum;
        for (Index at = first; at < values.size(); at += cycle)
            sum += values.segment<segment_length>(at).sum();
        for (Index at = first; at < values.size(); at += cycle)
            out.segment<segment_length>(at) = sum * (float{beam_count} / float(values.size()));
    }
    return out;
}

lead_model::lead_model(lead_array seen, const lead_array& known, link_faults& faults, double period)
    : d_seen(std::move(seen)), d_known(known), d_faults(faults), d_period(period)
{
    lead_array rest = d_seen;
    for (tone& each : faults.tones) {
        d_waves.push_back(wave_of(each.measured));
        each.amplitude = correlation(d_waves.back(), rest) / float(rest.size());
        rest -= each.amplitude * d_waves.back();
    }
    d_direct = beam_means(rest * known.conjugate()) * known;
    rebuild();
    settle();
}

lead_array lead_model::wave_of(double frequency) const
{
    return wave(tone::among_symbols(frequency, d_faults.front, d_period), -lead_length / 2,
                d_seen.size());
}

/// The direct ray as this tap of the echoes has it, in the fitted part.
lead_array lead_model::delayed(Index tap) const
{
    lead_array out = lead_array::Zero(d_seen.size());
    const Index length = d_seen.size() - echo_after - echo_before;
    out.segment(echo_after, length) = d_direct.segment(echo_after + echo_before - tap, length);
    return out;
}

void lead_model::rebuild()
{
    d_signal = d_direct;
    for (Index tap = 0; d_faults.echoes && tap < echo_response::SizeAtCompileTime; ++tap)
        if (tap != echo_before && (*d_faults.echoes)[tap] != sample())
            d_signal.segment(first(), count()) +=
                (*d_faults.echoes)[tap] * d_direct.segment(first() + echo_before - tap, count());
    d_residual.setZero(d_seen.size());
    subtract(d_signal - d_seen, 1.0f);
    for (std::size_t k = 0; k < d_waves.size(); ++k)
        subtract(d_waves[k], d_faults.tones[k].amplitude);
}

void lead_model::subtract(const lead_array& part, sample factor)
{
    d_residual.segment(first(), count()) -= factor * part.segment(first(), count());
}

double lead_model::noise_variance() const
{
    const Index unknowns = beam_count + static_cast<Index>(d_waves.size()) +
                           (d_faults.echoes ? echo_before + echo_after : 0);
    return dot(d_residual, d_residual) / static_cast<double>(count() - unknowns);
}

double lead_model::evidence_unit() const
{
    return std::max({noise_variance(), least_fault_share * power_of(d_direct), 1e-30});
}

void lead_model::settle()
{
    if (d_waves.empty() && !d_faults.echoes && !d_image)
        return;
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
        double gained = fit_tones();
        gained += fit_image();
        gained += fit_beams();
        if (gained + fit_echoes() < settled_gain * evidence_unit())
            return;
    }
}

double lead_model::fit_tones()
{
    const double before = dot(d_residual, d_residual);
    for (std::size_t k = 0; k < d_waves.size(); ++k) {
        tone& each = d_faults.tones[k];
        subtract(d_waves[k], -each.amplitude);
        if (!each.is_dc) {
            each.measured +=
                step_to_peak((d_residual * d_waves[k].conjugate()).segment(first(), count())) /
                d_period;
            d_waves[k] = wave_of(each.measured);
        }
        each.amplitude = correlation(d_waves[k], d_residual) / float(count());
        subtract(d_waves[k], each.amplitude);
    }
    return before - dot(d_residual, d_residual);
}

double lead_model::fit_beams()
{
    const lead_array step = beam_means(d_residual * d_known.conjugate()) * d_known;
    d_direct += step;
    rebuild();
    return dot(step, step);
}

double lead_model::fit_echoes()
{
    if (!d_faults.echoes)
        return 0.0;
    double gained = 0.0;
    // A tap that noise alone could have moved stays as it is, which keeps most at zero.
    const double least = least_echo_step * evidence_unit();
    const auto energy = static_cast<float>(power_of(d_direct) * double(count()) + 1e-30);
    const lead_array turned = d_direct * sample(0.0f, 1.0f);
    const auto parts = [&](const lead_array& values, Index from) {
        return Eigen::VectorXf::Map(reinterpret_cast<const float*>(values.data() + from),
                                    2 * count());
    };
    for (Index tap = 0; tap < echo_response::SizeAtCompileTime; ++tap) {
        const Index from = first() + echo_before - tap;
        const auto residual = parts(d_residual, first());
        const sample step =
            sample(parts(d_direct, from).dot(residual), parts(turned, from).dot(residual)) / energy;
        if (tap == echo_before || !(std::norm(step) * energy > least))
            continue;
        (*d_faults.echoes)[tap] += step;
        d_residual.segment(first(), count()) -= step * d_direct.segment(from, count());
        d_signal.segment(first(), count()) += step * d_direct.segment(from, count());
        gained += std::norm(step) * energy;
    }
    return gained;
}

/// The front end takes the image out, so a step changes what it would have seen.
double lead_model::fit_image()
{
    if (!d_image)
        return 0.0;
    lead_array own = *d_image; // what no other part could stand in for
    remove_tones(own);
    own -= beam_means(own * d_known.conjugate()) * d_known;
    const double energy = dot(own, own) + 1e-30;
    const sample step = correlation(own, d_residual) / float(energy);
    d_faults.front.image += step;
    d_seen -= step * *d_image;
    subtract(*d_image, step);
    fit_tones();
    return std::norm(step) * energy;
}

void lead_model::remove_tones(lead_array& values) const
{
    for (const lead_array& each : d_waves)
        values -= correlation(each, values) / float(values.size()) * each;
}

double lead_model::echo_evidence() const
{
    double total = 0.0;
    for (Index tap = 0; tap < echo_response::SizeAtCompileTime; ++tap)
        if (tap != echo_before)
            total += explained(delayed(tap), d_residual);
    return total;
}

/// What further echoes for each beam would explain, beyond chance.
double lead_model::echoes_by_beam() const
{
    double total = 0.0;
    for (Index tap = 0; tap < echo_response::SizeAtCompileTime; ++tap) {
        sample sums[beam_count];
        for (Index t = first(); tap != echo_before && t < first() + count(); ++t) {
            const Index sent = t + echo_before - tap;
            sums[beam_of(sent)] += d_residual[t] * std::conj(d_known[sent]);
        }
        for (const sample sum : sums)
            total += std::norm(sum) * beam_count / static_cast<double>(count());
    }
    const double freedom = (beam_count - 1) * (echo_before + echo_after);
    return (total - (freedom + 3.0 * std::sqrt(freedom)) * noise_variance()) /
           (1.0 - freedom / double(count()));
}

bool lead_model::add_strongest_fault(const std::optional<lead_array>& image, bool& tries_echoes)
{
    auto& tones = d_faults.tones;
    const double unit = evidence_unit();
    const bool has_room = tones.size() < link_faults::most_tones;
    const bool has_dc =
        std::any_of(tones.begin(), tones.end(), [](const tone& each) { return each.is_dc; });
    const line_fit line = has_room ? strongest_line(d_residual) : line_fit{0.0, 0.0};
    std::optional<lead_array> own = d_image ? std::nullopt : image;
    if (own)
        remove_tones(*own);
    const double dc = has_dc || !has_room ? 0.0 : explained(wave_of(0.0), d_residual);
    const Eigen::Array4d worth(dc / least_known_wave, line.energy / least_tone,
                               own ? explained(*own, d_residual) / least_known_wave : 0.0,
                               tries_echoes && !d_faults.echoes ? echo_evidence() / least_echoes
                                                                : 0.0);
    Index best = 0;
    if (!(worth.maxCoeff(&best) > unit))
        return false;
    if (best < 2) {
        const double frequency =
            best == 0 ? 0.0 : d_faults.front.frequency + line.frequency / d_period;
        tones.push_back({best == 0, frequency_average(frequency), 0.0f, frequency});
        d_waves.push_back(wave_of(frequency));
    } else if (best == 2) {
        d_image = image;
    } else {
        tries_echoes = false;
        d_faults.echoes = echo_response::Zero();
        (*d_faults.echoes)[echo_before] = 1.0f;
        rebuild();
    }
    settle();
    return true;
}

bool lead_model::drop_weak_faults()
{
    const double unit = evidence_unit();
    const std::size_t tones = d_waves.size();
    for (std::size_t k = tones; k-- > 0;) {
        const tone& each = d_faults.tones[k];
        if (std::norm(each.amplitude) * double(count()) <
            0.5 * unit * (each.is_dc ? least_known_wave : least_tone)) {
            d_faults.tones.erase(d_faults.tones.begin() + k);
            d_waves.erase(d_waves.begin() + k);
        }
    }
    const bool had_echoes = d_faults.echoes.has_value();
    if (had_echoes) {
        const double common =
            (d_faults.echoes->abs2().sum() - 1.0) * power_of(d_direct) * double(count());
        if (common < 0.75 * least_echoes * unit || echoes_by_beam() > most_echoes_by_beam * common)
            d_faults.echoes.reset();
    }
    if (d_waves.size() == tones && d_faults.echoes.has_value() == had_echoes)
        return false;
    rebuild();
    fit_beams();
    settle();
    return true;
}

/// Two tones within a lead's resolution can stand in for one, and then part ways over the frame.
bool lead_model::merge_close_tones()
{
    auto& tones = d_faults.tones;
    const double cell = 1.0 / (d_period * static_cast<double>(count()));
    for (std::size_t a = 0; a < tones.size(); ++a) {
        for (std::size_t b = a + 1; b < tones.size(); ++b) {
            if (std::abs(tones[a].measured - tones[b].measured) > cell)
                continue;
            const double frequency = tones[tones[a].is_dc ? b : a].measured;
            tones[a] = {false, frequency_average(frequency), tones[a].amplitude, frequency};
            d_waves[a] = wave_of(frequency);
            tones.erase(tones.begin() + b);
            d_waves.erase(d_waves.begin() + b);
            rebuild();
            settle();
            return true;
        }
    }
    return false;
}

double lead_model::tone_deviation(const tone& each) const
{
    const double snr = std::norm(each.amplitude) / (noise_variance() + 1e-300);
    return std::sqrt(6.0 / (snr * std::pow(count(), 3) + 1e-300)) / (2.0 * pi * d_period);
}

bool lead_model::detect_faults(std::optional<lead_array> image)
{
    bool changed = merge_close_tones(), tries_echoes = true;
    if (d_faults.front.image != 0.0 && (d_image = image))
        settle();
    changed |= d_image.has_value();
    for (std::size_t added = 0;
         added < link_faults::most_tones + 2 && add_strongest_fault(image, tries_echoes); ++added)
        changed = true;
    changed |= drop_weak_faults();
    for (tone& each : d_faults.tones) {
        if (!each.is_dc && std::abs(each.measured) < 4.0 * tone_deviation(each)) {
            each = {true, frequency_average(), each.amplitude};
            changed = true;
        }
    }
    return changed;
}

echo_response lead_model::likely_echoes() const
{
    const double variance = noise_variance() / (power_of(d_direct) * double(count()) + 1e-30);
    const echo_response& found = *d_faults.echoes;
    echo_response out = found * (1.0f - float(2.0 * variance) / (found.abs2() + 1e-30f)).max(0.0f);
    out[echo_before] = 1.0f;
    return out;
}

} // namespace gr::optipilot::air
