// SPDX-License-Identifier: GPL-3.0-or-later
// The belief for OFDM on the air. Each report is first taken to the paths' timing. Steady paths
// then hold the channel while they predict well, and the fading paths of a kalman_belief otherwise.
#include "belief.h"

#include "core/estimation/common_delay.h"
#include "core/model/manifold.h"
#include "core/model/paths.h"
#include "core/numeric/algebra.h"
#include "core/tracking/memory/steady_paths.h"
#include "prediction_audit.h"

namespace gr::optipilot
{
namespace
{

/// Reports after which steady paths that have not come into use start again from the fading ones.
constexpr Index trial_reports = 96;
/// Noise is never taken to be further below the signal than this.
constexpr double resolution = 1e-10;
/// A prediction and a later estimate both lack what the residual holds, so that holding one against
/// the other does not show it. Designed pilots see less of it than there is, by about this factor.
constexpr double unseen_excess = 1.5;

class band_belief final : public belief
{
public:
    band_belief(const antenna_array& array, const tracker_settings& settings)
        : d_array(array), d_band(*settings.ofdm), d_settings(settings),
          d_probe_rates(phase_rates(d_band, d_band.probes())),
          d_fading(make_kalman_belief(array, settings)), d_steady(array, &d_band)
    {
    }

    void configure(const tracker_settings& settings) override
    {
        d_fading->configure(d_settings = settings);
    }

    estimate absorb(const report& given) override
    {
        const rvector rates = pilot_phase_rates(d_band, given.pilots.cols());
        cvector observations = given.observations;
        const report seen{given.frame, given.pilots, observations, given.noise_variance};
        const bool is_newest = seen.frame >= d_frame, was_steady = is_steady();
        complex phase = 1.0;
        if (d_trial > 0) {
            if (is_newest)
                d_steady.move_to(seen.frame);
            const cvector expected = d_steady.foresee(seen).col(0);
            d_timing = find_delay(observations, expected, rates, d_timing,
                                  0.5 * double(d_band.cyclic_prefix()));
            d_timing = std::clamp<double>(d_timing, -double(d_band.cyclic_prefix()),
                                          double(d_band.cyclic_prefix()));
            undo_delay(d_timing, rates, observations);
            phase = phase_of(expected.dot(observations));
        }
        const Index ahead = seen.frame - d_frame;
        d_frame = std::max(d_frame, seen.frame);
        const double rival = was_steady || d_trial == 0
                                 ? 0.0
                                 : missed_by(d_fading->predict(double(ahead)), given, rates);
        estimate out = was_steady ? estimate{} : d_fading->absorb(given);
        d_noise =
            std::max(given.noise_variance.value_or(was_steady ? d_noise : out.noise_variance),
                     resolution * observations.squaredNorm() / double(observations.size()) + 1e-70);
        if (!was_steady && (d_trial == 0 || d_trial > trial_reports)) {
            if (out.gains.size() == 0 || !is_newest)
                return out;
            d_steady.restart(out);
            d_steady.move_to(seen.frame);
            observations = given.observations;
            d_trial = 0;
            d_timing = 0.0;
            phase = 1.0;
        }
        const bool switched = d_steady.observe(seen, std::conj(phase), d_noise, rival,
                                               d_settings.kind != strategy::angle_constrained);
        d_trial = is_steady() ? 1 : d_trial + 1;
        d_phase = phase;
        if (switched) {
            d_audit = {};
            d_alarm = was_steady ? std::optional(lock_alarm{seen.frame, true}) : std::nullopt;
        }
        if (switched && was_steady) {
            d_fading = make_kalman_belief(d_array, d_settings);
            out = d_fading->absorb(given);
        } else if (!switched) {
            d_alarm.reset();
        }
        if (is_newest) {
            d_audit.check(d_frame, on_probes(0.0));
            d_audit.add(d_frame, on_probes(static_cast<double>(d_audit.horizon())));
        }
        if (is_steady())
            return predict(double(seen.frame - d_frame));
        return out;
    }

    void hint(const rmatrix& cosines) override { d_fading->hint(cosines); }

    estimate predict(double ahead) const override
    {
        const paths known = paths_at(ahead);
        estimate out = paths_to_estimate(d_array, &d_band, known.places, known.gains);
        out.predicted_error = error_at(ahead);
        out.noise_variance = d_noise;
        return out;
    }

    forecast outlook(double horizon) const override
    {
        const paths due = paths_at(horizon);
        const Index count = due.gains.size();
        const cvector back = (complex(0.0, -horizon) * due.dopplers).array().exp();
        const double last = error_at(2.0 * horizon);
        return {steering_at(d_array, due.places),
                due.gains.cwiseProduct(back),
                cvector::Zero(count),
                due.dopplers,
                horizon,
                rvector{{error_at(0.0), error_at(horizon), last,
                         std::max(due.gains.squaredNorm(), last)}},
                due.places.col(d_array.axes())};
    }

    error_map errors(double ahead) const override
    {
        error_map out = d_fading->errors(ahead);
        if (!is_steady())
            return out;
        out.noise_variance = d_noise;
        out.cosines = paths_at(ahead).places.leftCols(d_array.axes());
        out.paths.clear();
        for (const steady_path& path : d_steady.in_use()) {
            const steady_paths::moments known = d_steady.predict(path, ahead);
            out.paths.push_back({known.gain_variance, 0.0, path.power() * known.wave_variance,
                                 phase_of(known.gain)});
        }
        return out;
    }

    tracker_state state() const override
    {
        // Having lost the steady paths is not the same as never having heard the user.
        const tracker_state own = d_fading->state();
        return is_steady()                                      ? tracker_state::tracking
               : own == tracker_state::acquiring && d_trial > 0 ? tracker_state::lost
                                                                : own;
    }

    std::optional<lock_alarm> alarm() const override { return d_alarm; }
    rmatrix cosines() const override { return paths_at(0.0).places.leftCols(d_array.axes()); }

    void exchange(archive& all) override
    {
        all(d_fading, d_steady, d_audit, d_alarm, d_frame, d_trial, d_noise, d_timing, d_phase);
    }

private:
    /// In the phase and the timing of the newest report.
    struct paths {
        rmatrix places;
        cvector gains;
        rvector dopplers;
    };

    bool is_steady() const { return !d_steady.in_use().empty(); }

    paths paths_at(double ahead) const
    {
        if (!is_steady()) {
            const estimate known = d_fading->predict(ahead);
            paths out{rmatrix(known.gains.size(), d_array.axes() + 1), known.gains,
                      rvector::Zero(known.gains.size())};
            out.places << known.cosines, known.delays * d_band.sample_rate();
            return out;
        }
        const auto count = static_cast<Index>(d_steady.in_use().size());
        paths out{rmatrix(count, d_array.axes() + 1), cvector(count), rvector(count)};
        for (Index l = 0; l < count; ++l) {
            const steady_path& path = d_steady.in_use()[l];
            const steady_paths::moments known = d_steady.predict(path, ahead);
            out.places.row(l) << row_of(known.wave, d_array.axes()), path.delay + d_timing;
            out.gains[l] = d_phase * known.gain;
            out.dopplers[l] = path.doppler;
        }
        return out;
    }

    /// The channel in the paths' own timing, scaled so that its energy is the mean over the band.
    cvector on_probes(double ahead) const
    {
        const paths known = paths_at(ahead);
        const cmatrix turns =
            delay_turns(d_probe_rates, known.places.col(d_array.axes()).array() - d_timing);
        return product(steering_at(d_array, known.places),
                       (turns * known.gains.asDiagonal()).transpose())
                   .reshaped() /
               std::sqrt(double(turns.rows()));
    }

    double missed_by(const estimate& known, const report& seen, const rvector& rates) const
    {
        const cmatrix turns = delay_turns(rates, known.delays * d_band.sample_rate());
        const cmatrix steering = steering_at(d_array, known.cosines);
        return distance_in_phase(
            seen.observations,
            product(adjoint_product(seen.pilots, steering).cwiseProduct(turns), known.gains));
    }

    double error_at(double ahead) const
    {
        const double aged = ahead > 0.0 ? d_audit.distance(ahead).value_or(0.0) : 0.0;
        if (!is_steady())
            return std::max(aged, d_fading->predict(ahead).predicted_error);
        double variances = 0.0, energy = 0.0;
        for (const steady_path& path : d_steady.in_use()) {
            variances += d_steady.predict(path, 0.0).gain_variance;
            energy += path.power();
        }
        return aged + variances + d_steady.hidden_energy(energy) +
               unseen_excess * d_steady.excess() * static_cast<double>(d_array.antennas());
    }

    const antenna_array& d_array;
    const band d_band;
    tracker_settings d_settings;
    const rvector d_probe_rates;
    std::unique_ptr<belief> d_fading; // rests while the steady paths are in use
    steady_paths d_steady;
    prediction_audit d_audit;
    std::optional<lock_alarm> d_alarm;
    Index d_frame = -1;
    Index d_trial = 0; // reports since the steady paths started or were last in use
    double d_noise = 0.0,
           d_timing = 0.0; // the latter of the newest report, behind the steady paths'
    complex d_phase = 1.0; // likewise
};

} // namespace

std::unique_ptr<belief> make_band_belief(const antenna_array& array,
                                         const tracker_settings& settings)
{
    return std::make_unique<band_belief>(array, settings);
}

} // namespace gr::optipilot
