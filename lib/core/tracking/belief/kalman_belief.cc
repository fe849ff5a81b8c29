// SPDX-License-Identifier: GPL-3.0-or-later
// The self-running tracker's belief: a channel_memory, guarded against noise that it does not know,
// against outliers and against the loss of the channel.
#include "belief.h"

#include "core/estimation/acquisition.h"
#include "core/estimation/least_squares.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/tracking/memory/channel_memory.h"
#include "lock_detector.h"
#include "noise_meter.h"
#include "outlier_guard.h"
#include "prediction_audit.h"

#include <utility>

namespace gr::optipilot
{
namespace
{

/// Noise is never taken to be further below the signal than this, nor to be zero.
constexpr double resolution = 1e-10, tiniest = 1e-70;
/// Steps in level, up and down, that no filter here could follow, such as a receiver's glitch.
constexpr double shock_rise = 1e5, shock_fall = 1e-7;
/// The noise as a share of the signal where nothing tells it: at least, after such a step, and in a
/// sounding that leaves no residual.
constexpr double shock_noise_share = 1e-4, blind_noise_share = 0.01;

/// The factor on the limits of surprise and misfit while the noise is barely known.
constexpr double unknown_noise_allowance = 3.0;
/// Noise variances of energy below which a sounding would show less than the short pilots do.
constexpr double least_sounded_energy = 20.0;
/// A fall in energy is a loss of lock only below this share of what was foreseen.
constexpr double foreseen_share = 0.7;
/// A sounding confirms a prediction that misses at most this share of its energy, if that rests on
/// the paths and if on the beams, which serve channels that are never predicted closely.
constexpr double confirmed_paths = 0.1, confirmed_beams = 0.5;
/// The most paths that are taken from one sounding.
constexpr Index sounded_paths = 16;

/// On the audit's distance, as an estimate leans towards the prediction that it started from.
constexpr double audit_factor = 1.1;

/// Over a band: new paths from one report, while tracking and otherwise, and the share of their
/// energy that marks a change, if no more of the known paths is left or as much is new.
constexpr Index band_births = 4;
constexpr Index band_first_births = 24;
constexpr double band_change_share = 0.2;
/// Reports for which a band's pilots go on lighting hinted directions: longer than most feedback
/// takes.
constexpr Index hint_patience = 8;

class kalman_belief final : public belief
{
public:
    kalman_belief(const antenna_array& array, const tracker_settings& settings)
        : d_array(array), d_ofdm(settings.ofdm), d_band(band_of(d_ofdm)), d_memory(array, d_band),
          d_guard(array, d_band)
    {
        configure(settings);
    }

    void configure(const tracker_settings& settings) override
    {
        if (d_given_noise)
            d_meter.bound(*std::exchange(d_given_noise, settings.noise_variance));
        // Three for every four pilots. Among several users, up to twice an even share of that.
        const Index budget = std::min({settings.pilot_budget, d_array.antennas(), path_limit});
        d_memory.configure(d_band ? path_limit
                                  : std::max<Index>(3 * budget / (2 * settings.users + 2), 1),
                           settings.kind != strategy::angle_constrained);
    }

    estimate absorb(const report& seen) override
    {
        const Index gap = seen.frame - d_frame;
        const bool acquired = state() != tracker_state::acquiring;
        const double level = seen.observations.squaredNorm() / energy_of(seen.pilots);
        d_given_noise = seen.noise_variance;
        d_frame = std::max(d_frame, seen.frame);
        if (acquired)
            survive_shock(seen.frame, level);
        d_noise_floor = std::max({resolution * (d_band ? level : d_memory.energy()),
                                  d_band ? 0.0 : d_noise_floor, tiniest});
        if (acquired && gap > 0)
            d_memory.advance(gap, seen.frame, noise_variance());
        if (d_band)
            return update(seen, gap);

        if (acquired && !d_given_noise)
            d_meter.listen(seen.pilots, seen.observations);
        std::optional<sounding> whole;
        if (state() != tracker_state::tracking && (gap >= 0 || !acquired))
            whole = solve_sounding(seen.pilots, seen.observations);
        if (whole && !(acquired && confirms(*whole)))
            return acquire(seen, *whole);
        if (!acquired)
            return estimate_without_paths(seen.pilots, seen.observations);
        estimate out = update(seen, gap);
        if (whole && !d_guard.saw_outlier())
            d_lock.acquire(out.channel.squaredNorm() + noise_variance(), is_heard());
        return out;
    }

    std::optional<estimate> skim(const report& seen) override
    {
        const Index gap = seen.frame - d_frame;
        const double noise =
            std::max(seen.noise_variance.value_or(d_meter.variance()), d_noise_floor);
        if (state() != tracker_state::tracking || gap <= 0 || d_guard.saw_outlier() ||
            !(seen.noise_variance || d_meter.is_settled()))
            return std::nullopt;
        const std::optional<complex> phase = d_memory.skim(seen, gap, noise);
        if (!phase)
            return std::nullopt;
        d_given_noise = seen.noise_variance;
        d_frame = seen.frame;
        d_phase = *phase;
        estimate out = predict(0.0);
        audit(out);
        return out;
    }

    void hint(const rmatrix& cosines) override
    {
        if (d_band) { // which has no delays for them, and lets the reports find those
            d_hints = cosines;
            d_hints_until = d_frame + hint_patience;
            return;
        }
        for (Index l = 0; l < cosines.rows(); ++l)
            d_memory.suggest(direction_at(cosines, l, d_array.axes()), noise_variance());
    }

    estimate predict(double ahead) const override
    {
        const prediction known = d_memory.predict(ahead);
        estimate out = paths_to_estimate(d_array, d_band, known.places, d_phase * known.gains);
        if (!d_band)
            out.channel = d_phase * known.channel();
        out.predicted_error = error_of(known);
        out.noise_variance = d_given_noise.value_or(noise_variance());
        return out;
    }

    /// Exact at the horizon. Each part's rate is its slope from the newest report to twice that.
    forecast outlook(double horizon) const override
    {
        const prediction now = d_memory.predict(0.0), due = d_memory.predict(horizon),
                         late = d_memory.predict(2.0 * horizon);
        const Index count = due.gains.size();
        const cvector back = (complex(0.0, -horizon) * due.dopplers).array().exp();
        const cvector rates =
            ((1.0 - late.share) * late.gains.cwiseProduct(back).cwiseProduct(back) -
             (1.0 - now.share) * now.gains) /
            (2.0 * horizon);
        forecast out{cmatrix(d_array.antennas(), count + 2), cvector(count + 2), cvector(count + 2),
                     rvector(count + 2), horizon};
        out.responses << steering_at(d_array, due.places), due.share * due.beams,
            (late.share * late.beams - now.share * now.beams) / (2.0 * horizon);
        out.responses *= d_phase;
        out.gains << (1.0 - due.share) * due.gains.cwiseProduct(back) - horizon * rates, 1.0,
            -horizon;
        out.rates << rates, 0.0, 1.0;
        out.dopplers << due.dopplers, 0.0, 0.0;
        const double last = error_of(late);
        out.errors << error_of(now), error_of(due), last, std::max(d_memory.energy(), last);
        return out;
    }

    error_map errors(double ahead) const override
    {
        error_map out = d_memory.errors(ahead, noise_variance());
        out.noise = d_given_noise   ? error_map::given
                    : knows_noise() ? error_map::measured
                                    : error_map::unknown;
        for (Index l = 0; l < d_hints.rows() && d_frame < d_hints_until; ++l) {
            append_row(out.cosines, d_hints.row(l));
            out.paths.push_back({d_memory.energy(), d_memory.energy(), wave_vector::Zero(), 1.0});
        }
        return out;
    }

    tracker_state state() const override { return d_lock.state(); }
    std::optional<lock_alarm> alarm() const override { return d_lock.alarm(); }

    rmatrix cosines() const override
    {
        return d_memory.predict(0.0).places.leftCols(d_array.axes());
    }

    void exchange(archive& all) override
    {
        all(d_memory, d_guard, d_audit, d_lasting_error, d_energy, d_lock, d_meter, d_given_noise,
            d_noise_floor, d_band_noise, d_unexplained, d_phase, d_frame, d_hints, d_hints_until);
    }

private:
    bool knows_noise() const { return d_given_noise || d_meter.is_settled() || d_band; }
    double allowance() const { return knows_noise() ? 1.0 : unknown_noise_allowance; }

    double noise_variance() const
    {
        return std::max({d_given_noise.value_or(d_meter.variance()), d_band_noise, d_noise_floor});
    }

    /// Whether there is more than the false clutter that noise leaves, half a σ² for each antenna.
    /// A path below the noise, which may be a false one, keeps a lock but does not regain it.
    bool is_heard() const
    {
        return d_memory.path_energy() > (state() == tracker_state::lost) * noise_variance() ||
               d_memory.remainder_energy() >
                   (4.0 + 0.5 * double(d_array.antennas())) * noise_variance();
    }

    double error_of(const prediction& known) const
    {
        const std::optional<double> aged = d_audit.distance(known.ahead);
        const bool audited = aged && (known.ahead > 0.0 || d_memory.remembers());
        return d_unexplained + (audited ? d_lasting_error + std::min(audit_factor * *aged, d_energy)
                                        : d_memory.error_of(known, noise_variance()));
    }

    void audit(const estimate& newest)
    {
        // A report's own noise would blur the check of a memory that has averaged many.
        const prediction now = d_memory.predict(0.0);
        d_audit.check(d_frame, d_memory.remembers() ? now.channel() : newest.channel);
        d_audit.add(d_frame, d_memory.predict(static_cast<double>(d_audit.horizon())).channel());
        d_lasting_error = d_memory.lasting_error(now, noise_variance());
        d_energy = std::max(d_memory.energy(), newest.channel.squaredNorm());
    }

    void survive_shock(Index frame, double level)
    {
        const double expected = d_memory.energy() + noise_variance();
        if (level < shock_rise * expected && level > shock_fall * expected)
            return;
        d_memory.clear(level * static_cast<double>(d_array.antennas()));
        d_audit = {};
        d_meter = {};
        d_meter.bound(d_band ? 0.0 : level);
        d_band_noise = 0.0;
        d_noise_floor = std::max(shock_noise_share * level, tiniest);
        d_lock.acquire(d_noise_floor, false);
        d_lock.observe(frame, d_noise_floor, true, false);
    }

    /// Whether the prediction holds most of what a sounding shows above its noise.
    bool confirms(const sounding& whole) const
    {
        const cvector expected = d_memory.predict(0.0).channel();
        const double noise = double(expected.size()) * whole.noise_gain * noise_variance();
        const double allowed =
            confirmed_paths + d_memory.share() * (confirmed_beams - confirmed_paths);
        return expected.squaredNorm() > noise &&
               distance_in_phase(whole.channel, expected) - noise <
                   allowed * expected.squaredNorm();
    }

    estimate acquire(const report& seen, const sounding& whole)
    {
        const double total = whole.channel.squaredNorm(), diffuse = d_memory.remainder_energy();
        std::optional<double> noise;
        if (d_given_noise)
            noise = *d_given_noise * whole.noise_gain;
        const estimate found = find_paths(d_array, whole.channel, noise, sounded_paths, true);
        if (!noise) // what the paths leave, which an array of one antenna does not tell
            d_meter.bound((std::isnan(found.noise_variance) || whole.channel.size() < 2
                               ? blind_noise_share * total
                               : found.noise_variance) /
                          whole.noise_gain);
        d_noise_floor = std::max(resolution * total, tiniest);

        const std::optional<estimate> heard =
            d_memory.restart(seen, whole.channel, found, noise_variance(), whole.noise_gain);
        // Of unknown noise and a channel without paths, either may be all that the sounding holds.
        estimate out = heard.value_or(
            noise ? estimate{cvector::Zero(whole.channel.size()), {}, {}, noise_variance()}
                  : estimate{0.5 * whole.channel, {}, {}, 0.25 * total});
        // A remainder that is new may as well be a burst of interference.
        const double rest = (out.channel - found.channel).squaredNorm() - out.predicted_error;
        d_unexplained =
            state() == tracker_state::acquiring ? 0.0 : std::max(rest - 2.0 * diffuse, 0.0);
        out.predicted_error += d_unexplained;
        out.noise_variance = d_given_noise.value_or(noise_variance());
        d_audit = {};
        d_phase = 1.0;
        d_guard.forget();
        d_lock.acquire(out.channel.squaredNorm() + noise_variance(), heard.has_value());
        return out;
    }

    estimate update(const report& seen, Index gap)
    {
        const prediction expected = d_memory.predict(std::min(static_cast<double>(gap), 0.0), true);
        const double missed =
            d_band ? 0.0
                   : distance_in_phase(seen.observations,
                                       adjoint_product(seen.pilots, expected.channel()));
        const double remembered = d_memory.path_energy();
        const auto [misfit, jumped, unexplained, fit] =
            d_guard.fit(d_memory, seen, expected, missed, noise_variance(), allowance());
        d_unexplained = unexplained;
        if (d_band)
            d_band_noise =
                fit->pursue(state() == tracker_state::tracking ? band_births : band_first_births,
                            std::max(d_given_noise.value_or(0.0), d_noise_floor));
        auto [out, phase] = d_memory.learn(
            {seen, expected, *fit, static_cast<double>(gap), missed, noise_variance(), jumped});
        out.noise_variance = d_given_noise.value_or(noise_variance());
        if (gap >= 0 && d_band) {
            // When the known paths have lost most of their energy, or strong ones are new, the next
            // pilots look everywhere.
            const double kept = out.gains.head(expected.gains.size()).squaredNorm();
            const double born = out.gains.squaredNorm() - kept;
            const bool changed =
                kept < band_change_share * remembered ||
                (state() == tracker_state::tracking && born > band_change_share * remembered);
            d_memory.revise(noise_variance(), changed);
            if (d_memory.paths() > 0 || state() != tracker_state::acquiring)
                d_lock.acquire(1.0, d_memory.paths() > 0 && !changed);
        } else if (gap >= 0) {
            watch_lock(seen.frame, misfit, out.channel.squaredNorm(),
                       expected.channel().squaredNorm() + expected.variances.sum());
            d_memory.revise(noise_variance());
            audit(out);
        }
        if (gap >= 0)
            d_phase = phase;
        out.predicted_error += d_unexplained;
        return out;
    }

    /// The beams need no sounding: they take up a new channel as they go.
    void watch_lock(Index frame, double misfit, double captured, double foreseen)
    {
        const double noise = noise_variance(), usual = d_lock.usual_energy();
        captured += noise;
        const bool dropped = usual > least_sounded_energy * noise && d_lock.is_drop(captured) &&
                             captured < foreseen_share * foreseen;
        const bool alarming =
            d_memory.share() < beams_in_charge && (dropped || misfit > allowance() * worst_misfit);
        if (alarming && misfit > 0.5 * worst_misfit) // the energy has moved, not gone
            d_unexplained += std::max(usual - captured, misfit * noise);
        if (alarming && state() == tracker_state::tracking)
            d_memory.widen(std::max(usual, captured)); // search until a sounding is due
        d_lock.observe(frame, captured, alarming, is_heard());
    }

    const antenna_array& d_array;
    const std::optional<band> d_ofdm;
    const band* const d_band;
    channel_memory d_memory;
    outlier_guard d_guard;
    prediction_audit d_audit;
    double d_lasting_error = 0.0, d_energy = 0.0; // at the newest audit
    lock_detector d_lock;
    noise_meter d_meter;
    std::optional<double> d_given_noise;
    double d_noise_floor = tiniest;
    double d_band_noise = 0.0;  // with what no path explains, in the last report over a band
    double d_unexplained = 0.0; // error that the newest report hints at, and no filter holds
    complex d_phase = 1.0;      // of the newest report, against the memory's
    Index d_frame = -1;
    rmatrix d_hints;
    Index d_hints_until = 0;
};

} // namespace

std::unique_ptr<belief> make_kalman_belief(const antenna_array& array,
                                           const tracker_settings& settings)
{
    return std::make_unique<kalman_belief>(array, settings);
}

} // namespace gr::optipilot
