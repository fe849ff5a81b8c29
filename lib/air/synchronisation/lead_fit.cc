// SPDX-License-Identifier: GPL-3.0-or-later
#include "lead_fit.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "spectral_line.h"

namespace gr::optipilot::air
{
namespace
{

constexpr int most_steps = 5;
/// A step is small if it gains less than this, in noise variances. Noise alone gives 1 on average.
constexpr double small_gain = 6.0;
/// Phase noise makes larger steps in frequency usual, by up to this factor in their gain.
constexpr double largest_effective_noise = 30.0;

/// Cycles a symbol. A beam returns every 64 symbols, so the likelihood has lobes this far apart,
/// and only the phase within the segments tells them apart.
constexpr double lobe_spacing = 1.0 / (segment_length * beam_count);
/// How many lobes a detection may be off by, and a decoded header.
constexpr double sighted_lobes = 4.0, decoded_lobes = 2.0;
/// On a wrong lobe the SNR stays below 6.3 dB. Below this one, the others are tried.
constexpr double sure_snr = 10.0;
/// The noise variances by which another lobe must fit better than that of the frames before.
constexpr double lobe_evidence = 12.0;

/// Shares of the power: that a preamble must explain, and that makes a line a tone before the
/// header is known. Chance gives half of each.
constexpr double least_match = 0.18, blind_tone_share = 0.08;
/// A rise of the noise by this factor calls for a search for new faults.
constexpr double noise_rise = 1.5;

lead_array known_preamble() { return preamble().cast<sample>(); }

} // namespace

void lead_reader::begin(const symbol_clock& clock, const link_faults& faults)
{
    d_fit = {};
    d_fit.clock = clock;
    d_fit.faults = faults;
    for (tone& each : d_fit.faults.tones)
        each.measured = each.frequency.mean();
    d_first_guess = clock.start;
    // Squares of the samples themselves could leave the range of a float.
    Eigen::Array<sample, samples_per_symbol * lead_length, 1> raw;
    d_samples.copy(static_cast<std::int64_t>(clock.start), raw.size(), raw.data());
    d_level = std::max(
        Eigen::ArrayXf::Map(reinterpret_cast<float*>(raw.data()), 2 * raw.size()).abs().maxCoeff(),
        1e-36f);
}

lead_array lead_reader::read(Index count, sampler::source what)
{
    lead_array out(count);
    d_sampler.load(d_samples, d_fit.faults.front, d_fit.clock, 0, count, what);
    d_sampler.read(out.data());
    return out * (1.0f / d_level);
}

/// With nothing known of the lead, whose own share at each tone goes too.
lead_array lead_reader::without_tones(Index count)
{
    lead_array seen = read(lead_length);
    for (const tone& each : d_fit.faults.tones)
        remove_line(tone::among_symbols(each.measured, d_fit.faults.front, d_fit.clock.period),
                    seen);
    return seen.head(count);
}

void lead_reader::find_tones()
{
    auto& tones = d_fit.faults.tones;
    tones = {{true, frequency_average()}};
    while (tones.size() < link_faults::most_tones) {
        const lead_array rest = without_tones(lead_length);
        const line_fit line = strongest_line(rest);
        if (!(line.energy > blind_tone_share * dot(rest, rest)))
            return;
        const double frequency = d_fit.faults.front.frequency + line.frequency / d_fit.clock.period;
        tones.push_back({false, frequency_average(frequency), 0.0f, frequency});
    }
}

/// Moves to the best frequency within so many lobes, if that gains this much power. Returns the
/// power.
double lead_reader::search_frequency(const lead_array& known, double lobes, double least_gain)
{
    const double spacing = 0.25 / static_cast<double>(known.size());
    const Index steps = std::lround(lobes * lobe_spacing / spacing);
    const lead_array plain = without_tones(known.size()) * known.conjugate();
    const lead_array turn = wave(-spacing, 0, known.size());
    lead_array turned = plain * wave(double(steps) * spacing, 0, known.size());
    const double here = power_of(beam_means(plain));
    double best = here + least_gain, shift = 0.0;
    for (Index k = -steps; k <= steps; ++k, turned *= turn) {
        if (const double power = power_of(beam_means(turned)); power > best) {
            best = power;
            shift = double(k) * spacing;
        }
    }
    d_fit.faults.front.frequency += shift / d_fit.clock.period;
    return (shift == 0.0 ? here : best) * square(d_level);
}

/// A Gauss-Newton step in timing and frequency, for the symbols that were read last.
lead_reader::step lead_reader::measure(const lead_model& model, const lead_array& known)
{
    const Index size = known.size();
    lead_array residual = model.residual(), by_time(size), by_frequency = lead_array::Zero(size);
    d_sampler.read(by_time.data(), sampler::response::slope);
    by_time *= 1.0f / d_level;
    model.remove_tones(by_time);
    for (Index t = model.first(); t < model.first() + model.count(); ++t)
        by_frequency[t] = model.signal()[t] * sample(0.0f, float(-2.0 * pi) * float(t - size / 2));
    const auto project = [&](lead_array& slope) {
        slope -= beam_means(slope * known.conjugate()) * known;
    };
    project(by_time);
    project(by_frequency);
    const auto step_along = [](const lead_array& slope, const lead_array& misfit) {
        const double length = -dot(slope, misfit) / dot(slope, slope);
        return std::isfinite(length) ? length : 0.0;
    };

    // Echoes could stand in for any error in timing, so that goes by the strongest ray alone.
    const lead_array off_ray = residual + model.signal() - model.direct();
    const double time = step_along(by_time, off_ray),
                 frequency = step_along(by_frequency, residual);
    const double turning = dot(by_frequency, by_frequency) + 1e-300;

    // Phase noise shows as a phase for each segment. It does not touch a few pilots as noise would.
    residual += float(frequency) * by_frequency;
    double wandered = 0.0;
    for (Index at = 0; at < size; at += segment_length) {
        const auto signal = model.signal().segment<segment_length>(at).matrix();
        wandered += square(signal.dot(residual.segment<segment_length>(at).matrix()).imag()) /
                    (signal.squaredNorm() + 1e-30);
    }
    const double freedom =
        double(size / segment_length - beam_count - 1) / 2.0; // of complex numbers
    const double kept = dot(model.residual(), model.residual()) + 1e-300;
    const double unknowns = kept / (model.noise_variance() + 1e-300);
    const double noise =
        std::max(dot(residual, residual) - wandered, 0.0) / (unknowns - freedom - 0.5);
    const double power = power_of(model.direct());
    // A random walk leaves 1/30 of its variance over the lead, once a line and the gains are out.
    const double by_walk = (power + 1e-300) * double(size * size) / 30.0;
    d_fit.wander = (wandered - freedom * noise) / by_walk;
    d_fit.wander_deviation = std::sqrt(freedom) * noise / by_walk;
    constexpr double slowest_mode = 20.0; // of a random walk, over the mean of the others
    const double effective_noise =
        noise + slowest_mode * std::max(wandered / freedom - 2.0 * noise, 0.0);
    d_fit.frequency_deviation = std::sqrt(noise / (2.0 * turning)) / d_fit.clock.period;
    d_fit.noise_variance = noise * square(d_level);
    d_fit.power = power * square(d_level);

    constexpr Index tail = 8;
    const double at_end =
        residual.segment(model.first() + model.count() - tail, tail).abs2().mean();
    d_fit.final_noise =
        at_end > 5.0 * (noise + wandered / double(size)) ? at_end * square(d_level) : 0.0;
    const bool is_small =
        square(time) * dot(by_time, by_time) < small_gain * power_of(off_ray) &&
        square(frequency) * turning <
            small_gain * std::min(effective_noise, largest_effective_noise * noise);
    return {time, frequency / d_fit.clock.period, is_small};
}

void lead_reader::take(const step& found)
{
    d_fit.clock.start = std::clamp(d_fit.clock.start + found.time, d_first_guess - farthest,
                                   d_first_guess + farthest);
    const double longest = 0.25 * lobe_spacing / d_fit.clock.period;
    d_fit.faults.front.frequency += std::clamp(found.frequency, -longest, longest);
}

/// The preamble is real, so it fits with I and Q swapped too. Only the header tells.
std::optional<header> lead_reader::decode(const lead_array& seen)
{
    const lead_array gains = beam_means(seen.head(preamble_length) * preamble().array());
    const cvector soft = (seen.tail(header_length) * gains.conjugate()).cast<complex>();
    std::optional<header> fields = d_codec.decode(soft);
    if (fields || !(fields = d_codec.decode(soft.conjugate())))
        return fields;
    link_faults& faults = d_fit.faults;
    faults.front = {!faults.front.swapped, std::conj(faults.front.image), -faults.front.frequency};
    for (tone& each : faults.tones)
        each.frequency = frequency_average(each.measured = -each.measured);
    faults.echoes.reset();
    return fields;
}

/// By the echoes that are known, or else by those that the preamble shows.
std::optional<header> lead_reader::decode_through_echoes()
{
    link_faults faults = d_fit.faults;
    faults.tones.clear();
    const lead_array seen = without_tones(lead_length);
    lead_model model(seen.head(preamble_length), known_preamble(), faults, d_fit.clock.period);
    if (!faults.echoes)
        model.detect_faults(std::nullopt);
    if (!faults.echoes)
        return std::nullopt;
    const echo_equalizer equalizer(model.likely_echoes(),
                                   model.noise_variance() / (power_of(model.direct()) + 1e-30));
    Eigen::ArrayXcf padded =
        Eigen::ArrayXcf::Zero(equalizer.history() + lead_length + equalizer.lookahead());
    padded.segment(equalizer.history(), lead_length) = seen;
    lead_array clean(lead_length);
    equalizer.apply(padded.data(), lead_length, clean.data());
    return decode(clean);
}

lead_fit lead_reader::finish(const header& fields, std::optional<double> usual_noise)
{
    const lead_array known = d_codec.lead(fields);
    link_faults& faults = d_fit.faults;
    bool sought_faults = false, tried_lobes = false;
    for (int steps = 1;; ++steps) {
        lead_model model(read(lead_length), known, faults, d_fit.clock.period);
        const step found = measure(model, known);
        const double before = faults.front.frequency;
        if (d_fit.power < sure_snr * d_fit.noise_variance && !std::exchange(tried_lobes, true))
            search_frequency(known, decoded_lobes,
                             lobe_evidence * model.noise_variance() / lead_length);
        if (faults.front.frequency != before)
            continue;
        if (!found.is_small && steps < most_steps * (1 + sought_faults)) {
            take(found);
            continue;
        }
        const bool is_due = !(d_fit.noise_variance <= noise_rise * usual_noise.value_or(-1.0));
        if (is_due && !std::exchange(sought_faults, true) &&
            model.detect_faults(read(lead_length, sampler::source::image)))
            continue;

        d_fit.fields = fields;
        d_fit.start = d_fit.clock.start + std::clamp(found.time, -1.0, 1.0);
        d_fit.frequency = faults.front.frequency + found.frequency;
        for (tone& each : faults.tones) {
            each.frequency.add(each.measured, model.tone_deviation(each));
            each.amplitude *= d_level;
        }
        if (faults.echoes)
            d_fit.equalizer.emplace(*(faults.echoes = model.likely_echoes()),
                                    d_fit.noise_variance / (d_fit.power + 1e-300));
        return std::move(d_fit);
    }
}

std::optional<lead_fit> lead_reader::acquire(const preamble_sighting& seen, double period,
                                             const front_end& last)
{
    const lead_array known = known_preamble();
    const double detected = last.swapped ? -seen.frequency : seen.frequency;
    // Only the matched filter tells frequencies apart that differ by the symbol rate.
    lead_fit best;
    for (const double frequency : {detected, detected - std::copysign(0.5, detected)}) {
        begin({static_cast<double>(seen.start), period},
              {{last.swapped, last.image, frequency}, {}, {}});
        find_tones();
        d_fit.power = search_frequency(known, sighted_lobes);
        if (frequency == detected || (d_sampler.filters() && d_fit.power > best.power))
            best = d_fit;
    }
    d_fit = best;
    if (!(best.power > least_match * square(d_level) * power_of(without_tones(preamble_length))))
        return std::nullopt;
    for (int steps = 0; steps < 2; ++steps) {
        link_faults faults = d_fit.faults;
        take(measure(lead_model(read(preamble_length), known, faults, period), known));
    }
    std::optional<header> fields = decode(without_tones(lead_length));
    if (!fields && !(fields = decode_through_echoes()))
        return std::nullopt;
    search_frequency(d_codec.lead(*fields), decoded_lobes);
    return finish(*fields, std::nullopt);
}

std::optional<lead_fit> lead_reader::follow(const symbol_clock& due, const link_faults& faults,
                                            std::optional<double> usual_noise)
{
    begin(due, faults);
    std::optional<header> fields = decode(without_tones(lead_length));
    if (!fields && !(faults.echoes && (fields = decode_through_echoes())))
        return std::nullopt;
    return finish(*fields, usual_noise);
}

std::optional<lead_fit> lead_reader::recognise(const symbol_clock& due, link_faults faults,
                                               const std::vector<header>& candidates)
{
    // Noise reaches the first once in ten million tries. Below the second, which is −8 dB, no
    // checksum can be told from another.
    const bool is_steady = candidates.size() == 1;
    const double least_share = is_steady ? 0.09 : 0.14;
    faults.echoes.reset(); // which could not be measured now
    begin(due, faults);
    const lead_array seen = without_tones(lead_length);
    const header* best = nullptr;
    double power = least_share * power_of(seen);
    lead_array plain;
    for (const header& candidate : candidates) {
        const lead_array tried = seen * d_codec.lead(candidate).array().conjugate();
        if (const double matched = power_of(beam_means(tried)); matched > power) {
            best = &candidate;
            power = matched;
            plain = tried;
        }
    }
    if (!best)
        return std::nullopt;
    // Another header shares most of its bits, but its checksum does not correlate at all.
    const lead_array check = lead_array(d_codec.checksum_part(*best)) * beam_means(plain);
    // A header that has never been seen to change is taken to stay 50 times in 51.
    const double least_log_odds = is_steady ? -4.0 : 2.0;
    if (!(2.0 * dot(check, seen) - dot(check, check) > least_log_odds * (power_of(seen) - power)))
        return std::nullopt;
    return finish(*best, INFINITY);
}

} // namespace gr::optipilot::air
