// SPDX-License-Identifier: GPL-3.0-or-later
#include "model_selection.h"

#include "core/estimation/acquisition.h"
#include "core/model/manifold.h"

namespace gr::optipilot
{
namespace
{

/// The negative logarithm of a sudden event's probability in a report: about one in a thousand.
constexpr double event_penalty = 7.0;
/// Radians a frame: the spread of the Doppler shift of a path that one report has shown.
constexpr double sudden_bandwidth = 0.5;
/// Paths of equal power hide each other, so the pursuit goes so many beyond its best fit.
constexpr Index pursuit_lookahead = 2;

double mean_power(const innovation& left)
{
    return left.residual().squaredNorm() / static_cast<double>(left.residual().size());
}

/// The log-likelihood that so many samples of this mean power gain by a variance of their own.
double misfit(double power, Index samples)
{
    return static_cast<double>(samples) * (power - 1.0 - std::log(power + 1e-300));
}

/// The variance on each observation that would explain what is left.
double excess_variance(const innovation& left)
{
    const double weighed = energy_of(left.covariance().weigh(left.residual()));
    return std::max(mean_power(left) - 1.0, 0.0) * left.residual().squaredNorm() / weighed;
}

explanation changed(const explanation& from, channel_state state, const measurement& data,
                    double penalty)
{
    innovation left(state, data, 0.0);
    return {std::move(state), std::move(left), from.penalty + penalty, from.stepped, 0.0,
            from.births};
}

std::optional<explanation> with_level_step(const explanation& from, const measurement& data,
                                           bool with_noise)
{
    const double noise =
        with_noise ? 0.0 : from.state.levels.noise() * double(data.observations.size());
    const double expected = from.left.expected_energy() - noise;
    // A channel that has vanished is taken to lie just below the noise, so that it can come back.
    const double heard =
        std::max(data.observations.squaredNorm() - noise, noise / double(data.observations.size()));
    if (!(expected > 1e-12 * noise && heard > 0.0) ||
        (!with_noise && from.state.known_energy() == 0.0))
        return std::nullopt;
    channel_state state = from.state;
    state.scale(heard / expected, with_noise);
    explanation out = changed(from, std::move(state), data, event_penalty);
    out.stepped = true;
    return is_too_large(out.left) ? std::nullopt : std::optional(out);
}

std::optional<explanation> with_jump(const explanation& from, const measurement& data)
{
    const double lit = from.state.paths.size() > 0 ? from.left.illumination() : 0.0;
    if (!(lit > 0.0))
        return std::nullopt;
    channel_state state = from.state;
    // A gain that changes its sign moves by four times its power.
    state.paths.disturb(
        std::min(distance_in_phase(data.observations, from.left.prediction()) / lit, 4.0));
    return changed(from, std::move(state), data, event_penalty);
}

/// Pursues paths in the residual, and keeps as many as make it likeliest.
std::optional<explanation> with_new_paths(const explanation& from, const measurement& data,
                                          angle_spectrum& grid, Index cells)
{
    // Over a band the whitening would mix the subcarriers, so it takes what an update would leave.
    const whitener& covariance = from.left.covariance();
    const cvector missed =
        covariance.weigh(from.left.residual()).cwiseQuotient(covariance.precisions());
    const double unit = data.ofdm ? 1.0 / from.left.covariance().precisions().mean() : 1.0;
    const cmatrix pilots = data.ofdm ? *data.pilots : from.left.whitened_pilots();
    const cvector residual = data.ofdm ? missed : from.left.residual();
    const auto samples = static_cast<double>(residual.size());
    const double threshold = sudden_threshold(cells);
    // The rest has the variance that suits it, but no less than the known noise.
    const double least = from.state.levels.is_noise_given() ? 1.0 : 1e-9;
    path_fit fit({data.array, &pilots, residual, data.ofdm}, {{}, 1.0});
    const auto rest = [&] { return std::max(fit.cost() / unit / samples, least); };
    const auto cost = [&] {
        return samples * std::log(rest()) + fit.cost() / unit / rest() +
               threshold * double(fit.paths());
    };
    double lowest = cost(), variance = rest();
    rmatrix places;
    cvector gains;
    const Index room = std::min(path_filter::most_paths - from.state.paths.size(),
                                Index(samples) / (1 + data.array.polarizations()) + 1);
    const auto keep_best = [&] {
        if (cost() < lowest)
            std::tie(lowest, variance, places, gains) =
                std::tuple(cost(), rest(), fit.places(), fit.gains());
    };
    pursue_paths(fit, grid, room, 8, 1e-3, [&](const path_peak& peak, path_prior& prior) {
        keep_best();
        // Where the pilots are dim, noise passes for a path that dwarfs the whole channel.
        const bool exceeds_channel = peak.power > from.state.energy();
        if (peak.energy <
                unit * (exceeds_channel ? threshold + event_penalty : threshold * least) ||
            fit.paths() > places.rows() + pursuit_lookahead)
            return false;
        prior.places = fit.places();
        prior.add(peak.place, 0.0, rvector::Zero(peak.place.size()));
        // No gain dwarfs the peak's, which keeps two paths from closing in with opposite gains.
        prior.gain_weights.setConstant(0.1 * unit / (peak.power + 1e-300));
        return true;
    });
    keep_best();
    if (gains.size() == 0)
        return std::nullopt;

    channel_state state = from.state;
    const rvector cell = cells_of(data.array, data.ofdm);
    const rvector lit =
        adjoint_product(pilots, steering_at(data.array, places)).colwise().squaredNorm();
    const Index count = places.rows();
    const rvector powers = path_powers(gains, count), heard = gains.cwiseAbs2().cwiseProduct(lit);
    for (Index l = 0; l < count; ++l) {
        const double snr = by_polarization(heard, count).row(l).sum() / (unit * variance);
        // The Cramér-Rao bound, but no more than anywhere in a cell.
        state.paths.add({places.row(l), cell.array().square() / (2.0 * loss_in_cell * snr + 12.0),
                         jones_vector::Zero(data.array.polarizations()), powers[l],
                         sudden_bandwidth});
    }
    // A few paths fit a short burst too, but only by outweighing the channel that is known.
    const bool outweigh =
        from.state.known_energy() > 0.0 && gains.squaredNorm() > 2.0 * from.state.energy();
    explanation out = changed(from, std::move(state), data,
                              0.5 * threshold * double(count) + outweigh * event_penalty);
    out.births += count;
    return out;
}

} // namespace

explanation with_interference(explanation from, const measurement& data)
{
    if (is_too_large(from.left)) {
        from.interference = excess_variance(from.left);
        from.left = innovation(from.state, data, from.left.time(), from.interference);
        from.penalty += event_penalty;
    }
    return from;
}

void accept_interference(explanation& best, const measurement& data, bool is_first)
{
    noise_levels& levels = best.state.levels;
    // Until a silent symbol tells them apart, noise is the safer first guess: it claims no channel.
    // Later on, the channel is the likelier of the two to change.
    const double noise =
        levels.is_noise_given() ? 0.0 : (is_first ? 0.75 : 0.25) * best.interference;
    levels.raise(noise, (best.interference - noise) / mean_energy(*data.pilots));
    best.state.revise_remainder();
    best.left = innovation(best.state, data, 0.0);
    best.interference = 0.0;
    best.persisted = true;
}

double sudden_threshold(Index cells)
{
    // The search looks once in many frames, and this test in each, so it must err 20 times less.
    return detection_threshold(20 * cells);
}

bool is_too_large(const innovation& left)
{
    return mean_power(left) > 1.0 &&
           misfit(mean_power(left), left.residual().size()) > event_penalty;
}

bool is_too_small(const innovation& left)
{
    return mean_power(left) < 1.0 &&
           misfit(mean_power(left), left.residual().size()) > event_penalty;
}

void explain(explanation& best, const measurement& data, angle_spectrum& grid, Index cells)
{
    // Each cause is judged with whatever interference it leaves.
    double lowest = with_interference(best, data).cost();
    const auto consider = [&](std::optional<explanation> other) {
        if (!other)
            return;
        if (const double cost = with_interference(*other, data).cost(); cost < lowest) {
            lowest = cost;
            best = *std::move(other);
        }
    };
    const explanation plain = best;
    if (is_too_large(plain.left) || is_too_small(plain.left)) {
        consider(with_level_step(plain, data, false));
        if (!plain.state.levels.is_noise_given())
            consider(with_level_step(plain, data, true));
    }
    if (is_too_large(plain.left))
        consider(with_jump(plain, data));
    const explanation known = best;
    consider(with_new_paths(plain, data, grid, cells));
    if (known.penalty > plain.penalty)
        consider(with_new_paths(known, data, grid, cells));
    best = with_interference(std::move(best), data);
}

} // namespace gr::optipilot
