// SPDX-License-Identifier: GPL-3.0-or-later
// The self-running tracker's cycle, on one carrier or over a band: predict, align, explain a
// sudden change, update, and then start and end paths.
#include "belief.h"

#include "core/model/manifold.h"
#include "lock_monitor.h"
#include "model_selection.h"
#include "path_search.h"
#include "prediction.h"
#include "timing_filter.h"

namespace gr::optipilot
{
namespace
{

/// Noise is never taken to be further below the signal than this, nor to be zero.
constexpr double resolution = 1e-9, tiniest = 1e-70;
/// Unknown noise starts from this share of the first report, so that the report's paths count
/// as a sudden change, and the noise is what they leave.
constexpr double first_noise_share = 1e-4;
/// In units of the weakest path that is sought: the energy of a channel in which none has been
/// found.
constexpr double unheard_energy = 4.0;
/// Paths that have not been found hold at most this share of the power of those that have.
constexpr double most_hidden_share = 0.25;
/// Radians a frame. The first path is the reference of phase, so that only its amplitude fades.
constexpr double reference_bandwidth = 0.01;
/// Radians a frame, of a path that has stood out of the remainder.
constexpr double promoted_bandwidth = 0.1;
/// The paths and the remainder hold at most so many times the peak energy of their sum. That peak
/// decays by this factor a report, so that it outlasts a fade.
constexpr double most_cancellation = 100.0, peak_decay = 0.99;
/// New paths with this share of the energy are a change of the channel, which a sounding must
/// settle.
constexpr double new_share = 0.2;

class kalman_belief final : public belief
{
public:
    kalman_belief(const antenna_array& array, const tracker_settings& settings)
        : d_array(array), d_ofdm(settings.ofdm), d_band(band_of(d_ofdm)), d_state(array, d_band),
          d_search(array, d_band)
    {
        configure(settings);
    }

    void configure(const tracker_settings& settings) override
    {
        d_moves = settings.kind != strategy::angle_constrained;
        d_search.set_energy(double(d_band ? settings.pilot_budget
                                          : std::min(settings.pilot_budget, d_array.antennas())));
    }

    estimate absorb(const report& seen) override { return *take(seen, false); }
    std::optional<estimate> skim(const report& seen) override { return take(seen, true); }

    void hint(const rmatrix& hints) override
    {
        const rmatrix known = cosines();
        const Index axes = d_array.axes();
        for (Index k = 0; k < hints.rows(); ++k) {
            bool is_known = false;
            for (Index l = 0; l < known.rows(); ++l)
                is_known |= cells_between(d_array, direction_at(hints, k, axes),
                                          direction_at(known, l, axes)) < 0.5;
            if (!is_known)
                d_search.suspect(hints.row(k));
        }
        d_is_hinted |= hints.rows() > 0;
    }

    bool can_predict() const override { return d_frame >= 0 || d_is_hinted; }
    estimate predict(double ahead) const override { return predicted(ahead).to_estimate(); }

    forecast outlook(double horizon) const override
    {
        return forecast_from(predicted(0.0), predicted(horizon), predicted(2.0 * horizon), horizon);
    }

    error_map errors(double ahead) const override
    {
        error_map out = errors_of(d_array, d_state, ahead);
        const double snr = d_frame >= 0 ? d_state.energy() / d_state.levels.noise()
                                        : unheard_energy * d_search.weakest_power();
        d_search.describe(out, snr);
        out.needs_silence = !d_band && !d_state.levels.is_noise_given();
        if (out.is_heard && d_distortion > 0.0) {
            const cvector known =
                product(steering_at(d_array, out.cosines), out.gains) + d_state.remainder.mean;
            out.feedback = {known / std::sqrt(d_state.levels.noise()), d_distortion,
                            d_noise / d_state.levels.noise()};
        }
        return out;
    }

    tracker_state state() const override { return d_lock.state(); }
    std::optional<lock_alarm> alarm() const override { return d_lock.alarm(); }
    rmatrix cosines() const override { return d_state.paths.places().leftCols(d_array.axes()); }

    void exchange(archive& all) override
    {
        all(d_state, d_search, d_timing, d_lock, d_frame, d_phase, d_noise, d_unexplained,
            d_peak_energy, d_distortion, d_is_hinted);
    }

private:
    prediction predicted(double ahead) const
    {
        prediction out(d_array, d_band, d_state, ahead);
        if (d_state.known_energy() == 0.0) {
            const auto [path, power] = d_search.best_guess();
            const double noise = d_frame >= 0 ? d_state.levels.noise() : 1.0;
            out.guess(path.place, std::sqrt(power * noise) * path.polarization);
        }
        out.turn(d_phase, d_timing.delay());
        out.error =
            d_frame >= 0 ? std::min(std::max(out.error, 0.0) + d_unexplained, out.energy) : NAN;
        out.noise = d_noise;
        return out;
    }

    /// The state, taken to a report's frame unless that has been overtaken.
    channel_state prior_for(const report& seen) const
    {
        channel_state prior = d_state;
        const double level = seen.observations.squaredNorm() / double(seen.observations.size());
        const double least = std::max(resolution * std::max(level, prior.energy()), tiniest);
        const double measured =
            prior.levels.noise() > 0.0 ? prior.levels.noise() : first_noise_share * level;
        const double noise = std::max(
            seen.noise_variance ? *seen.noise_variance + seen.quantization_variance : measured,
            least);
        const double hidden =
            prior.paths.size() > 0
                ? std::min(noise * d_search.hidden_energy(prior.known_energy() / noise),
                           most_hidden_share * prior.paths.power())
                : noise * unheard_energy * d_search.weakest_power();
        prior.levels.advance(noise, seen.noise_variance.has_value(),
                             std::max(hidden / prior.antennas(), tiniest));
        if (seen.frame > d_frame)
            prior.advance(static_cast<double>(seen.frame - d_frame));
        return prior;
    }

    std::optional<estimate> take(const report& seen, bool skims)
    {
        const bool is_late = seen.frame < d_frame;
        timing_filter timing = d_timing;
        cvector observations = d_band ? timing.undo(*d_band, seen.observations) : seen.observations;
        const measurement data{d_array, &seen.pilots, observations, d_band};
        channel_state prior = prior_for(seen);
        innovation left(prior, data, is_late ? static_cast<double>(seen.frame - d_frame) : 0.0);
        if (d_band) {
            timing.observe(data, left);
            left.set_observations(observations = timing.undo(*d_band, seen.observations));
        }
        const bool is_sudden = is_too_large(left) || is_too_small(left);
        if (skims && (is_sudden || seen.frame <= d_frame || d_unexplained > 0.0 ||
                      state() != tracker_state::tracking))
            return std::nullopt;

        explanation best{std::move(prior), std::move(left)};
        if (is_late)
            best = with_interference(std::move(best), data);
        else if (!skims)
            examine(seen.frame, data, is_sudden, best);
        d_state = std::move(best.state);
        const innovation::posterior found = best.left.update(d_state, d_moves);
        if (!is_sound(found))
            return restart(seen);

        prediction out(d_array, d_band, found);
        out.turn(best.left.phase(), timing.delay());
        // Had the interference been a change of the channel, the estimate would miss this much.
        const double unexplained = std::min(
            best.interference / mean_energy(seen.pilots) * d_state.antennas(), d_state.energy());
        out.error += unexplained;
        out.noise = seen.noise_variance.value_or(d_state.levels.noise());
        if (is_late)
            return out.to_estimate();

        d_frame = seen.frame;
        d_phase = best.left.phase();
        d_timing = timing;
        d_noise = out.noise;
        d_distortion = seen.quantization_variance * double(observations.size()) /
                       (observations.squaredNorm() + 1e-300);
        d_unexplained = unexplained;
        d_peak_energy = std::max(peak_decay * d_peak_energy, found.energy);
        const bool guesses = d_state.known_energy() == 0.0 && !d_state.is_heard();
        if (!skims) {
            for (Index l = found.places.rows() - best.births; l < found.places.rows(); ++l)
                d_search.clear(found.places.row(l));
            const double shown = d_state.levels.noise() * sudden_threshold(d_search.cells());

            const bool sounded = is_sounding(seen.pilots);
            if (sounded && alarm() && found.energy > shown)
                d_state.paths.forget_powers();
            revise_paths();
            const double born =
                path_powers(found.gains, found.places.rows()).tail(best.births).sum();
            d_lock.observe({d_frame, found.energy / shown, d_state.is_heard(), sounded,
                            best.persisted || born > new_share * found.energy});
        }
        return guesses ? predict(0.0) : out.to_estimate();
    }

    /// Reports that span more orders of magnitude than double precision does can break the
    /// covariance, and a jammer can leave huge parts that cancel each other.
    bool is_sound(const innovation::posterior& found) const
    {
        const double parts = found.gains.squaredNorm() + found.remainder.squaredNorm();
        return std::isfinite(found.error + parts + d_state.energy() + d_state.levels.noise()) &&
               d_state.paths.is_finite() &&
               parts <= most_cancellation * std::max(found.energy + found.error, d_peak_energy);
    }

    /// Acquires anew, from this report unless even an empty state could not take it.
    estimate restart(const report& seen)
    {
        const bool was_empty = d_peak_energy == 0.0;
        d_state = {d_array, d_band};
        d_search.restart();
        d_timing = {};
        d_phase = 1.0;
        d_unexplained = d_peak_energy = 0.0;
        d_frame = std::max(d_frame, seen.frame);
        d_state = prior_for(seen);
        d_lock.observe({d_frame, 0.0, false, false, false});
        return was_empty ? predict(0.0) : absorb(seen);
    }

    /// Finds the cause of a sudden change or of a path that stands out, and adds up what is left.
    void examine(Index frame, const measurement& data, bool is_sudden, explanation& best)
    {
        path_search::look seen = d_search.look_at(frame, data, best.left);
        if (is_sudden || seen.highest > sudden_threshold(d_search.cells())) {
            explain(best, data, d_search.grid(), d_search.cells());
            // Interference passes. What stays, or comes before anything else, is the channel.
            if (best.interference > 0.0 && (d_unexplained > 0.0 || !d_state.is_heard()))
                accept_interference(best, data, d_frame < 0);
            else if (is_too_small(best.left))
                best.state.levels.raise(0.0, 0.0);
            if (best.stepped)
                d_search.forget_phases();
            if (best.interference > 0.0)
                return;
            seen = d_search.look_at(frame, data, best.left);
        }
        d_search.add(std::move(seen), floor_of(best.state));
    }

    /// The variance that the powers of sought paths count in: none is weaker than the scatter.
    double floor_of(const channel_state& state) const
    {
        return std::max(state.levels.noise(), state.levels.scatter() / d_search.weakest_power());
    }

    bool is_sounding(const cmatrix& pilots) const
    {
        if (!d_band)
            return pilots.cols() >= pilots.rows();
        rvector lit = rvector::Zero(d_search.grid().size());
        d_search.grid().add_powers(pilots, 1.0, lit);
        return lit.maxCoeff() < 2.0 * lit.mean();
    }

    /// Ends the paths that are no better than none. Starts a new one, or else tries to split one.
    void revise_paths()
    {
        path_filter& paths = d_state.paths;
        d_state.revise_remainder();
        std::optional<new_path> found = d_search.detect(d_frame, floor_of(d_state));
        if (!found && !d_band && d_state.remainder.is_active())
            found = path_from_whole();
        if (!found && paths.size() < path_filter::most_paths && d_state.remainder.is_active())
            found = path_from_remainder();
        while (paths.size() > 0) {
            const Index weakest = paths.least_significant();
            if (paths[weakest].is_significant() &&
                !(found && paths.size() >= path_filter::most_paths))
                break;
            if (weakest == paths.strongest()) // which is still the best guess
                d_search.suspect(paths.places().row(weakest));
            paths.remove(weakest);
        }
        if (found && found->gain.isZero(0.0) && d_state.known_energy() == 0.0) {
            found->gain = std::sqrt(found->variance) * found->polarization;
            found->variance *= 0.25; // its amplitude is known to about a half
            found->bandwidth = reference_bandwidth;
        }
        if (found)
            paths.add(*found);
        else if (paths.size() > 0 && paths.size() < path_filter::most_paths)
            paths.split(d_search.reports() % paths.size());
    }

    /// A small array has too few cells for a wave to stand out of the others. So if all that is
    /// known is one plane wave, to within its error, that path replaces the others and the
    /// remainder.
    std::optional<new_path> path_from_whole()
    {
        const path_moments known = d_state.paths.at(0.0);
        const cvector whole =
            product(steering_at(d_array, known.places), known.gains) + d_state.remainder.mean;
        angle_spectrum& grid = d_search.grid();
        new_path found = d_search.path_at(grid.peak(grid.power(whole)), 0);
        path_fit fit({d_array, nullptr, whole}, {found.place.transpose(), 1.0});
        fit.search_by_newton();
        const double variance = d_state.levels.noise() + d_state.remainder.variance;
        const double error = d_state.antennas() * variance;
        if (!(fit.cost() < error &&
              fit.gains().squaredNorm() > sudden_threshold(grid.cells()) * error))
            return std::nullopt;
        found.place = fit.places().row(0);
        found.gain = fit.gains();
        found.variance = double(d_array.polarizations()) * variance;
        d_state.paths = {d_array, d_band};
        d_state.remainder = {cvector::Zero(whole.size())};
        return found;
    }

    /// Takes a plane wave out of the remainder, if one stands out of its other directions.
    std::optional<new_path> path_from_remainder()
    {
        auto& [mean, variance] = d_state.remainder;
        angle_spectrum& grid = d_search.grid();
        const rvector spectrum = grid.power(mean);
        const Index bin = grid.peak(spectrum);
        const double usual = std::max(median_of(spectrum) / std::log(2.0), variance);
        if (!(spectrum[bin] > detection_threshold(grid.cells()) * usual))
            return std::nullopt;
        new_path found = d_search.path_at(bin, 0);
        if (d_band)
            found.place.tail(1)[0] = remainder_delay(d_state.paths.at(0.0));
        const cvector beam = response_to(d_array, grid.at(bin));
        for (Index p = 0; p < found.gain.size(); ++p) {
            auto own = mean.segment(p * beam.size(), beam.size());
            found.gain[p] = beam.dot(own);
            found.variance += variance + usual;
            own -= found.gain[p] * beam;
        }
        found.bandwidth = promoted_bandwidth;
        return found;
    }

    const antenna_array& d_array;
    const std::optional<band> d_ofdm;
    const band* const d_band;
    bool d_moves = true;

    channel_state d_state;
    path_search d_search;
    timing_filter d_timing;
    lock_monitor d_lock;
    // Of the newest report:
    Index d_frame = -1;
    complex d_phase = 1.0;      // against the state's
    double d_noise = NAN;       // as given, or else as measured
    double d_unexplained = 0.0; // the error, if its interference was a change of the channel
    double d_distortion = 0.0;  // the quantisation's variance over the observations' power
    double d_peak_energy = 0.0;
    bool d_is_hinted = false;
};

} // namespace

std::unique_ptr<belief> make_kalman_belief(const antenna_array& array,
                                           const tracker_settings& settings)
{
    return std::make_unique<kalman_belief>(array, settings);
}

} // namespace gr::optipilot
