// SPDX-License-Identifier: GPL-3.0-or-later
#include "self_calibrating.h"

#include "core/design/band_design.h"
#include "core/model/manifold.h"
#include "core/model/paths.h"
#include "core/numeric/algebra.h"

#include <deque>

namespace gr::optipilot
{
namespace
{

/// Other gains are tried on so many of the last reports, and judged on the last third of those.
constexpr std::size_t trial_length = 64, least_trial_length = 6;
/// They are adopted if their predictions miss less than this share of what was missed.
constexpr double winning_share = 0.95;
/// With a slope for each polarisation, a belief follows each path twice and predicts nearly as
/// well. So gains that join the two need only do as well as a new belief does against a settled
/// one.
constexpr double joining_share = 1.3;

struct kept_report {
    Index frame;
    cmatrix pilots;
    cvector observations;
    cvector sounded; // what a sounding would have shown, by the estimate
    double noise_variance, error;
    double missed; // by the prediction of it

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(frame, pilots, observations, sounded, noise_variance, error, missed);
    }
};

/// A belief of h/g, seen from the antennas.
struct hypothesis {
    std::unique_ptr<belief> inner;
    cvector gains;    // empty for ones
    Index frame = -1; // of the newest report

    template <typename Take>
    auto pass(const report& seen, Take&& take)
    {
        if (gains.size() == 0)
            return take(seen);
        const cmatrix pilots = gains.conjugate().asDiagonal() * seen.pilots;
        return take(report{seen.frame, pilots, seen.observations, seen.noise_variance,
                           seen.quantization_variance});
    }

    estimate outside(estimate known) const
    {
        if (gains.size() > 0)
            known.channel.array() *= gains.replicate(known.subcarriers, 1).array();
        return known;
    }

    estimate absorb(const report& seen)
    {
        frame = std::max(frame, seen.frame);
        return outside(pass(seen, [&](const report& inside) { return inner->absorb(inside); }));
    }

    double missed(const report& seen, const band* ofdm) const
    {
        if (!inner->can_predict())
            return seen.observations.squaredNorm();
        const estimate known = outside(inner->predict(double(seen.frame - frame)));
        const cmatrix channels = channels_of_pilots(known, ofdm, seen.pilots.cols());
        return distance_in_phase(seen.observations, heard_through(channels, seen.pilots));
    }
};

class self_calibrating_belief final : public belief
{
public:
    self_calibrating_belief(const antenna_array& array, const tracker_settings& settings,
                            gain_learner& learner)
        : d_array(array), d_settings(settings), d_learner(learner),
          d_now{make_kalman_belief(array, settings), {}}, d_epoch(learner.epoch())
    {
    }

    void configure(const tracker_settings& settings) override
    {
        d_now.inner->configure(d_settings = settings);
    }

    estimate absorb(const report& seen) override
    {
        if (d_epoch != d_learner.epoch()) { // on another user's evidence
            d_now = reprocess(d_learner.gains()).first;
            d_epoch = d_learner.epoch();
        }
        follow_gains();
        const bool keeps = d_learner.may_propose();
        const double missed = keeps ? d_now.missed(seen, ofdm()) : 0.0;
        const estimate out = d_now.absorb(seen);
        d_learner.observe(seen, out, ofdm());
        if (!keeps)
            d_history.clear();
        else if (out.predicted_error > 0.0 && out.noise_variance > 0.0)
            d_history.push_back({seen.frame, seen.pilots, seen.observations, sounded(out),
                                 out.noise_variance + seen.quantization_variance,
                                 out.predicted_error, missed});
        if (d_history.size() > trial_length)
            d_history.pop_front();
        if (d_history.size() >= least_trial_length)
            if (const std::optional<blind_gains> proposal = d_learner.propose())
                try_out(*proposal);
        return shifted(out);
    }

    std::optional<estimate> skim(const report& seen) override
    {
        if (d_epoch != d_learner.epoch())
            return std::nullopt;
        const auto inside =
            d_now.pass(seen, [&](const report& turned) { return d_now.inner->skim(turned); });
        if (!inside)
            return std::nullopt;
        d_now.frame = seen.frame;
        return shifted(d_now.outside(*inside));
    }

    void hint(const rmatrix& cosines) override
    {
        if (!d_learner.status().has_angle_offset)
            d_now.inner->hint(cosines.rowwise() - row_of(d_learner.offset(), cosines.cols()));
    }

    estimate predict(double ahead) const override
    {
        return shifted(d_now.outside(d_now.inner->predict(ahead)));
    }

    forecast outlook(double horizon) const override
    {
        forecast out = d_now.inner->outlook(horizon);
        if (d_now.gains.size() > 0)
            out.responses.array().colwise() *= d_now.gains.array();
        return out;
    }

    error_map errors(double ahead) const override { return d_now.inner->errors(ahead); }
    bool can_predict() const override { return d_now.inner->can_predict(); }
    tracker_state state() const override { return d_now.inner->state(); }
    std::optional<lock_alarm> alarm() const override { return d_now.inner->alarm(); }
    rmatrix cosines() const override
    {
        return d_now.inner->cosines().rowwise() + row_of(d_learner.offset(), d_array.axes());
    }

    void exchange(archive& all) override
    {
        all(d_now.inner, d_now.gains, d_now.frame, d_epoch, d_history);
    }

private:
    const band* ofdm() const { return band_of(d_settings.ofdm); }

    cvector sounded(const estimate& known)
    {
        if (d_sounding.size() == 0)
            d_sounding = full_sounding(d_array.antennas());
        return heard_through(channels_of_pilots(known, ofdm(), d_sounding.cols()), d_sounding);
    }

    cmatrix full_sounding(Index antennas) const
    {
        return ofdm() ? sounding_over_band(antennas, antennas) : dft_beams(antennas);
    }

    void follow_gains()
    {
        if (d_learner.is_engaged())
            d_now.gains = d_learner.gains();
    }

    estimate shifted(estimate known) const
    {
        if (d_learner.offset().isZero(0.0) || known.gains.size() == 0)
            return known;
        const estimate paths = paths_to_estimate(
            d_array, nullptr, known.cosines.rowwise() + row_of(d_learner.offset(), d_array.axes()),
            known.gains);
        known.gains = paths.gains;
        known.azimuths = paths.azimuths;
        known.elevations = paths.elevations;
        known.cosines = paths.cosines;
        return known;
    }

    /// A new belief that has seen the kept reports through these gains, and what it missed of each.
    /// The oldest report's estimate stands in for its first sounding.
    std::pair<hypothesis, rvector> reprocess(const cvector& gains) const
    {
        hypothesis other{make_kalman_belief(d_array, d_settings), gains};
        rvector missed = rvector::Zero(static_cast<Index>(d_history.size()));
        for (Index k = 0; k < missed.size(); ++k) {
            const kept_report& kept = d_history[k];
            if (k == 0) {
                const double boost =
                    std::sqrt(double(gains.size()) * kept.noise_variance / kept.error);
                const cmatrix beams = boost * full_sounding(gains.size());
                other.absorb({kept.frame, beams, boost * kept.sounded, kept.noise_variance});
                continue;
            }
            const report seen{kept.frame, kept.pilots, kept.observations, kept.noise_variance};
            missed[k] = other.missed(seen, ofdm());
            other.absorb(seen);
        }
        return {std::move(other), missed};
    }

    void try_out(const blind_gains& proposal)
    {
        auto [other, missed] = reprocess(proposal.gains);
        const Index judged = missed.size() / 3;
        double before = 0.0;
        for (Index k = missed.size() - judged; k < missed.size(); ++k)
            before += d_history[k].missed;
        if (!(missed.tail(judged).sum() <
              (proposal.joins_polarizations ? joining_share : winning_share) * before))
            return;
        for (Index k = 1; k < missed.size(); ++k)
            d_history[k].missed = missed[k];
        d_learner.adopt(proposal);
        d_now = std::move(other);
        d_epoch = d_learner.epoch();
    }

    const antenna_array& d_array;
    tracker_settings d_settings;
    gain_learner& d_learner;
    hypothesis d_now;
    Index d_epoch;
    cmatrix d_sounding; // once it is needed
    std::deque<kept_report> d_history;
};

class policy_behind_gains final : public forwarding_policy
{
public:
    policy_behind_gains(const gain_learner& learner, std::unique_ptr<pilot_policy> inner)
        : forwarding_policy(std::move(inner)), d_learner(learner)
    {
    }

    /// A random factor on each antenna scatters every beam, and keeps a silent symbol silent.
    cmatrix short_pilots(const std::vector<policy_user>& users) override
    {
        cmatrix pilots = d_inner->short_pilots(users);
        if (!d_learner.is_engaged())
            return pilots;
        std::mt19937_64 random(d_designs);
        const double share = d_learner.probing_share();
        pilots.array().colwise() *=
            d_learner.gains()
                .array()
                .unaryExpr([&](complex gain) {
                    return phase_of(gain) * (std::sqrt(1.0 - share) +
                                             std::polar(std::sqrt(share), double(random() >> 44)));
                })
                .eval();
        pilots.colwise().normalize();
        return pilots;
    }

private:
    const gain_learner& d_learner;
};

} // namespace

std::unique_ptr<belief> make_self_calibrating_belief(const antenna_array& array,
                                                     const tracker_settings& settings,
                                                     gain_learner& learner)
{
    return std::make_unique<self_calibrating_belief>(array, settings, learner);
}

std::unique_ptr<pilot_policy> behind_gains(const gain_learner& learner,
                                           std::unique_ptr<pilot_policy> inner)
{
    return std::make_unique<policy_behind_gains>(learner, std::move(inner));
}

} // namespace gr::optipilot
