// SPDX-License-Identifier: GPL-3.0-or-later
// How a channel_memory learns.
#include "channel_memory.h"

#include "core/estimation/acquisition.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// A channel is rich if its √N strongest paths leave this share of its energy.
constexpr double rich_share = 0.15;
/// A rich sounding is taken to last, and to have at most this much clutter on a beam, in noise
/// variances and as a share of its energy there, until the next reports say otherwise.
constexpr double first_clutter = 0.6;
constexpr double first_clutter_share = 0.02;
/// Reports from one trial of paths to the next, while the beams are in charge.
constexpr Index trial_interval = 64;
/// With no paths to turn to, the beams' least-squares share is only their best shrinkage. It is
/// raised by this factor, so that they keep it for as long as they are of any use.
constexpr double lone_beam_factor = 1.6;
/// After a jump, the clutter is as uncertain as this many times the energy that jumped.
constexpr double jump_clutter = 2.0;

/// The strongest path becomes the reference of phase while less than this share of its power is
/// foreseen. Below 1, so that two paths alike do not take turns.
constexpr double reference_share = 0.8;

/// An estimate's noise in one direction, in a report's noise variances: most directions hold none.
constexpr double estimate_noise = 0.15;

/// A fit of steady paths has failed if it misses this share of the estimate that it has just seen.
constexpr double failed_fit = 0.5;

/// The beams learn nothing from a skimmed report, so they must have no more than this share.
constexpr double most_skimmed_share = 0.2;

/// A hinted path's first power: a share of the channel's energy, or the least that shows in a
/// frame, in noise variances.
constexpr double hint_share = 0.05, visible_power = 4.0;

} // namespace

channel_memory::carrier_parts::carrier_parts(const antenna_array& array, const angle_spectrum& grid)
    : steady(array), beams(grid), clutter(array)
{
}

channel_memory::channel_memory(const antenna_array& array, const band* ofdm)
    : d_array(array), d_band(ofdm), d_grid(array, clutter_profile::oversampling),
      d_fading(array, ofdm)
{
    clear(0.0);
}

void channel_memory::configure(Index most_fading, bool moves)
{
    d_most_fading = most_fading;
    d_moves = moves;
}

const std::vector<steady_path>& channel_memory::steady() const
{
    static const std::vector<steady_path> none;
    return d_carrier ? d_carrier->steady.in_use() : none;
}

void channel_memory::clear(double energy)
{
    d_fading.all().clear();
    d_share = beam_share();
    if (!d_band)
        d_carrier.emplace(d_array, d_grid);
    widen(energy);
}

void channel_memory::widen(double energy)
{
    if (d_carrier)
        d_carrier->clutter.widen(energy);
}

void channel_memory::suggest(const wave_vector& wave, double noise_variance)
{
    const auto is_near = [&](const steady_path& path) {
        return cells_between(d_array, path.wave, wave) < 0.5;
    };
    if (std::none_of(steady().begin(), steady().end(), is_near))
        d_fading.suggest(wave, std::max(hint_share * energy(), visible_power * noise_variance));
}

void channel_memory::advance(Index frames, Index to_frame, double noise_variance)
{
    const time_step step(static_cast<double>(frames));
    d_fading.advance(step);
    if (!d_carrier)
        return;
    auto& [steady, beams, clutter] = *d_carrier;
    beams.advance(step);
    steady.move_to(to_frame);
    for (const fading_path& path : d_fading.all())
        clutter.remember_path(path.wave(), path.power(), noise_variance);
    clutter.age(std::min(step.frames, longest_drift), path_energy(), noise_variance,
                coherence(noise_variance));
}

bool channel_memory::is_sparse(const cvector& channel, const estimate& found,
                               double noise_variance) const
{
    const auto antennas = static_cast<double>(channel.size());
    const Index few = std::min<Index>(found.gains.size(), std::lround(std::sqrt(antennas)));
    const cvector rest =
        channel - product(steering_at(d_array, found.cosines.topRows(few)), found.gains.head(few));
    const double noise = antennas * noise_variance,
                 chance = 4.0 * std::sqrt(antennas) * noise_variance;
    return rest.squaredNorm() - noise < rich_share * (channel.squaredNorm() - noise) + chance;
}

std::optional<estimate> channel_memory::restart(const report& seen, const cvector& channel,
                                                estimate found, double noise_variance, double gain)
{
    auto& [steady, beams, clutter] = *d_carrier;
    const double noise = gain * noise_variance;
    const bool rich = !is_sparse(channel, found, noise);
    const cvector rest = d_grid.amplitudes(channel - found.channel);
    clutter.observe_sounding(rest.cwiseAbs2(), found.channel.squaredNorm(), noise);
    Eigen::ArrayXd powers = d_grid.bins_in_beam() * clutter.likely();
    if (rich) {
        const double level = std::max(rest.cwiseAbs2().mean() - noise, 0.1 * noise);
        powers.setConstant(level);
        clutter.scale(std::min(first_clutter_share, first_clutter * noise / level));
        d_fading.all().clear();
    } else {
        d_fading.replace(found, rest.cwiseAbs2(), clutter, noise);
        d_fading.prune(&clutter, noise, d_most_fading);
    }
    beams.restart(d_grid.amplitudes(channel), noise);
    steady.restart(found);
    steady.observe(seen, 1.0, noise_variance, 0.0, d_moves);
    d_share = beam_share(rich);
    if (found.gains.size() == 0 && !rich)
        return std::nullopt;

    // What the paths leave is kept as far as it stands out of the noise, direction by direction.
    const Eigen::ArrayXd shrink = powers / (d_grid.redundancy() * (powers + noise));
    found.channel += d_grid.synthesise(rest.array() * shrink);
    found.predicted_error =
        noise * (0.5 * double((2 + d_array.axes()) * found.gains.size()) + shrink.sum());
    return found;
}

/// The report's phase against the memory's. Where little is remembered, it follows the strongest
/// path, so that this one at least can be predicted.
complex channel_memory::reference_phase(const lesson& given) const
{
    const path_fit& fit = given.fit.paths();
    if (d_fading.size() == 0 || given.gap < 0.0)
        return fit.common_phase();
    const fading_path& strongest = d_fading.all().front();
    const double remembered =
        fit.prior().gains.squaredNorm() + given.fit.prior().background.squaredNorm();
    return !strongest.has_memory() && remembered < reference_share * strongest.power()
               ? phase_of(fit.gains()[0] * std::conj(strongest.last))
               : fit.common_phase();
}

std::pair<estimate, complex> channel_memory::learn(const lesson& given)
{
    report_fit::outcome found = given.fit.conclude();
    const prediction& expected = given.expected;
    const complex phase = reference_phase(given), common = given.fit.paths().common_phase();
    estimate out = std::move(found.result);
    if (d_carrier) {
        // The steady paths that took no part in the fit are in its background.
        const Index rest = expected.gains.size() - given.fit.paths().paths();
        append_paths(out, paths_to_estimate(d_array, nullptr, expected.places.bottomRows(rest),
                                            common * expected.gains.tail(rest)));
        out.predicted_error += learn_remainder(given, found) + hidden_energy(given.noise_variance);
    }
    learn_fading(given, found, phase * expected.path_turn);
    if (d_carrier)
        learn_steady(given, out.channel, phase * expected.path_turn);
    return {std::move(out), phase};
}

std::optional<complex> channel_memory::skim(const report& seen, Index gap, double noise_variance)
{
    if (steady().empty() || share() > most_skimmed_share)
        return std::nullopt;
    const cvector expected = adjoint_product(seen.pilots, predict(double(gap)).channel());
    if (!d_carrier->steady.is_usual(distance_in_phase(seen.observations, expected), expected.size(),
                                    noise_variance))
        return std::nullopt;
    const complex phase = phase_of(expected.dot(seen.observations));
    advance(gap, seen.frame, noise_variance);
    d_carrier->steady.nudge(seen.pilots, std::conj(phase) * seen.observations - expected,
                            noise_variance);
    d_carrier->steady.keep(seen, std::conj(phase), noise_variance);
    return phase;
}

void channel_memory::learn_fading(const lesson& given, const report_fit::outcome& found,
                                  complex phase)
{
    const path_fit& fit = given.fit.paths();
    const time_step step(given.expected.ahead);
    const Index known = d_fading.size();
    const bool follows = given.gap >= 0.0 && given.expected.share < beams_in_charge;
    // The paths are measured against the whole channel, of which the beams have taken their share.
    cvector taken = cvector::Zero(fit.paths());
    if (given.expected.share > 0.0)
        taken = adjoint_product(steering_at(d_array, fit.places()),
                                fit.common_phase() * given.expected.remainder());
    for (Index l = 0; l < fit.paths(); ++l) {
        const double variance = found.spread.gains[l];
        const complex gain = fit.gains()[l], mean = fit.common_phase() * fit.prior().gains[l];
        if (l < known) {
            // The report's own evidence is the posterior less the prior.
            const double learnt =
                std::max(1.0 - fit.prior().gain_weights[l] * variance / found.noise_scale, 1e-12);
            const complex value = taken[l] + mean + (gain - mean) / learnt;
            d_fading.all()[l].observe(step, given.gap,
                                      {value * std::conj(phase), learnt / variance}, variance);
        } else if (given.gap < 0.0) {
            continue;
        } else if (d_band) { // one that this report has shown
            const double power = std::norm(gain) + variance;
            d_fading.add(fit.places().row(l), newborn_spread, {power, square(power)},
                         gain_moments{gain * std::conj(phase), variance});
        } else { // a steady one, whose jump a fading one takes up until the window has caught up
            if (std::norm(gain - mean) > visible_power * variance)
                d_fading.suggest(direction_at(fit.places(), l, d_array.axes()),
                                 std::norm(gain - mean));
            continue;
        }
        for (Index axis = 0; follows && axis < fit.places().cols(); ++axis)
            d_fading.all()[l]
                .place(axis, d_array.axes())
                .observe(fit.places()(l, axis), found.spread.places(l, axis));
    }
}

/// Returns the error that is left in the remainder.
double channel_memory::learn_remainder(const lesson& given, const report_fit::outcome& found)
{
    auto& [steady, beams, clutter] = *d_carrier;
    const prediction& expected = given.expected;
    const rvector white = clutter.likely(),
                  assumed = (given.fit.prior().variances - white).cwiseMax(0.0);
    const cvector gap = expected.beams - expected.waves;

    // The report's own evidence on each beam, with the other unknowns integrated out.
    const Eigen::ArrayXd unsure = found.sensitivities.array().inverse();
    const cvector values =
        d_grid.amplitudes(expected.channel()).array() + unsure * found.scores.array();
    beams.observe(
        time_step(expected.ahead), expected.on_grid, std::conj(expected.beam_turn) * values,
        (unsure - square(expected.share) * expected.on_grid.variances.array()).max(1e-6 * unsure),
        white);

    if (given.jumped)
        clutter.widen(jump_clutter * assumed.sum());
    clutter.observe(white, found.scores.cwiseAbs2(), found.sensitivities, given.seen.pilots.cols(),
                    given.noise_variance);
    if (expected.share < beams_in_charge)
        steady.observe_bias(found.scores, found.sensitivities);

    const double information = given.fit.sensitivity_to(gap);
    const double score =
        d_grid.amplitudes(gap)(d_grid.basis()).dot(found.scores(d_grid.basis())).real();
    d_share.observe((paths() == 0 ? lone_beam_factor : 1.0) *
                        (score + expected.share * information),
                    information);

    const double white_part = white.sum() / (given.fit.prior().variances.sum() + 1e-300);
    return clutter_error(white_part * found.remainder_error, given.noise_variance) +
           (1.0 - white_part) * found.remainder_error;
}

void channel_memory::learn_steady(const lesson& given, const cvector& channel, complex phase)
{
    steady_paths& window = d_carrier->steady;
    if (given.jumped && given.gap >= 0.0)
        window.discount();
    const bool switched = window.observe(given.seen, std::conj(phase),
                                         given.fit.prior().noise_variance, given.missed, d_moves);
    const bool failed =
        given.gap >= 0.0 && !steady().empty() && share() == 0.0 &&
        distance_in_phase(channel, predict(0.0).waves) > failed_fit * channel.squaredNorm();
    if (failed)
        window.withdraw();
    else if (!switched)
        return;
    // Beside steady paths, fading ones hold only what those miss. Without, they hold everything,
    // and start from the estimate: steady paths that have failed are no guide.
    d_fading.all().clear();
    if (steady().empty())
        adopt_paths(std::conj(phase) * channel, estimate_noise * given.noise_variance, false);
}

void channel_memory::adopt_paths(const cvector& channel, double noise_variance, bool only_sparse)
{
    const estimate found = find_paths(d_array, channel, noise_variance, d_most_fading, true);
    if (!only_sparse || is_sparse(channel, found, 0.0))
        d_fading.replace(found, d_grid.power(channel - found.channel), d_carrier->clutter,
                         noise_variance);
}

void channel_memory::revise(double noise_variance, bool changed)
{
    if (changed)
        for (fading_path& path : d_fading.all())
            path.significance = path.last_significance;
    d_fading.prune(d_carrier ? &d_carrier->clutter : nullptr, noise_variance, d_most_fading);
    if (d_carrier && share() < beams_in_charge)
        d_fading.promote(d_carrier->clutter, noise_variance, d_most_fading);
    else if (d_carrier)
        try_paths_again(noise_variance);
}

/// Now and then, paths that the beams show get a chance to take the channel back.
void channel_memory::try_paths_again(double noise_variance)
{
    for (fading_path& path : d_fading.all())
        for (place_filter& cosine : path.cosines)
            cosine.velocity = 0.0; // which no report corrects meanwhile
    if (++d_reports_on_beams % trial_interval != 0 || !steady().empty())
        return;
    d_fading.all().clear();
    adopt_paths(d_grid.synthesise(d_carrier->beams.predict(time_step(0.0)).means), noise_variance,
                true);
}

} // namespace gr::optipilot
