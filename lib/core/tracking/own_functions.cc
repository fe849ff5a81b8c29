// SPDX-License-Identifier: GPL-3.0-or-later
#include "own_functions.h"

#include "core/model/manifold.h"
#include "core/model/paths.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot
{
namespace
{

class own_policy final : public forwarding_policy
{
public:
    own_policy(std::unique_ptr<pilot_policy> inner, const antenna_array& array,
               const tracker_settings& settings, own_methods& methods)
        : forwarding_policy(std::move(inner)), d_antennas(array.antennas()), d_settings(settings),
          d_methods(methods)
    {
    }

    cmatrix short_pilots(const std::vector<policy_user>& users) override
    {
        const Index symbols = d_methods.next.symbols = affordable_symbols(users);
        const std::optional<cmatrix> pilots =
            d_settings.pilots->method ? from_method(users) : from_function(users);
        d_stood_in = !pilots;
        return pilots                                   ? *pilots
               : users.empty() && symbols <= d_antennas ? dft_beams(d_antennas)
                                                        : d_inner->short_pilots(users);
    }

    void issued(Index frame, bool sounding) override
    {
        ++d_designs;
        if (sounding || d_stood_in)
            d_inner->issued(frame, sounding);
    }

    void exchange(archive& all) override
    {
        forwarding_policy::exchange(all);
        all(d_stood_in);
    }

private:
    Index whose_turn(const std::vector<policy_user>& users) const
    {
        return users.empty() ? 0 : users[d_designs % users.size()].number;
    }

    std::optional<cmatrix> from_function(const std::vector<policy_user>& users)
    {
        estimate predicted;
        if (!users.empty()) {
            const policy_user& user = users[d_designs % users.size()];
            predicted = user.known.predict(static_cast<double>(user.ahead));
        }
        d_methods.next.predicted = predicted.channel.isZero(0.0) ? nullptr : &predicted;
        return d_methods.pilots(whose_turn(users));
    }

    /// All are asked, so that pilots that follow a period stay in step.
    std::optional<cmatrix> from_method(const std::vector<policy_user>& users)
    {
        if (d_asked.first != d_designs + 1) {
            d_asked.first = d_designs + 1;
            for (Index user = 0; user < d_settings.users; ++user)
                if (auto pilots = d_methods.pilots(user); user == whose_turn(users))
                    d_asked.second = std::move(pilots);
        }
        return d_asked.second;
    }

    const Index d_antennas;
    const tracker_settings& d_settings;
    own_methods& d_methods;
    bool d_stood_in = false;
    std::pair<std::size_t, std::optional<cmatrix>> d_asked; // for which design, counted from 1
};

/// A channel that stands still. Over a band, its components are the taps of its impulse response.
forecast held(const cvector& channel, const std::optional<band>& ofdm, double horizon)
{
    cmatrix responses = channel;
    rvector delays;
    if (ofdm) {
        constexpr double negligible = 1e-9; // of the energy, in one tap
        const Index count = ofdm->subcarriers();
        const rvector all =
            rvector::LinSpaced(count, 0, double(count - 1)).array() - double(count / 2);
        const cmatrix taps = product(channel.reshaped(channel.size() / count, count),
                                     ofdm->response(all / ofdm->sample_rate()).conjugate()) /
                             double(count);
        std::vector<Index> kept;
        for (Index k = 0; k < count; ++k)
            if (taps.col(k).squaredNorm() * double(count) > negligible * channel.squaredNorm())
                kept.push_back(k);
        responses = taps(Eigen::seqN(0, taps.rows()), kept);
        delays = all(kept);
    }
    const Index count = responses.cols();
    forecast out{responses, cvector::Ones(count), cvector::Zero(count), rvector::Zero(count),
                 horizon};
    out.delays = delays;
    return out;
}

class own_belief final : public belief
{
public:
    own_belief(std::unique_ptr<belief> inner, const tracker_settings& settings,
               own_methods& methods, Index user)
        : d_inner(std::move(inner)), d_settings(settings), d_methods(methods), d_user(user)
    {
    }

    void configure(const tracker_settings& settings) override { d_inner->configure(settings); }

    estimate absorb(const report& seen) override
    {
        const estimate inner = d_inner->absorb(seen);
        d_frame = std::max(d_frame, seen.frame);
        d_methods.update(d_user, seen.frame, seen.pilots, seen.observations, inner.noise_variance);
        estimate out = with_channel(inner, seen.frame);
        if (d_settings.estimator && d_settings.estimator->method) { // which may have any phase
            const cmatrix channels =
                channels_of_pilots(out, band_of(d_settings.ofdm), seen.pilots.cols());
            out.channel *= phase_of(heard_through(channels, seen.pilots).dot(seen.observations));
        }
        return out;
    }

    estimate predict(double ahead) const override
    {
        return with_channel(d_inner->predict(ahead), d_frame + std::lround(ahead));
    }

    forecast outlook(double horizon) const override
    {
        const auto channel = d_methods.predict(d_user, d_frame + std::lround(horizon));
        return channel ? held(*channel, d_settings.ofdm, horizon) : d_inner->outlook(horizon);
    }

    void hint(const rmatrix& cosines) override { d_inner->hint(cosines); }
    error_map errors(double ahead) const override { return d_inner->errors(ahead); }
    bool can_predict() const override { return d_inner->can_predict(); }
    tracker_state state() const override { return d_inner->state(); }
    std::optional<lock_alarm> alarm() const override { return d_inner->alarm(); }
    rmatrix cosines() const override { return d_inner->cosines(); }

    void exchange(archive& all) override
    {
        d_methods.exchange(d_user, all);
        all(*d_inner, d_frame);
    }

private:
    estimate with_channel(estimate out, Index frame) const
    {
        if (auto channel = d_methods.predict(d_user, std::max<Index>(frame, 0))) {
            out.channel = *std::move(channel);
            out.predicted_error = NAN;
        }
        return out;
    }

    const std::unique_ptr<belief> d_inner;
    const tracker_settings& d_settings;
    own_methods& d_methods;
    const Index d_user;
    Index d_frame = -1; // of the newest report
};

} // namespace

std::unique_ptr<pilot_policy> with_own_pilots(std::unique_ptr<pilot_policy> inner,
                                              const antenna_array& array,
                                              const tracker_settings& settings,
                                              own_methods& methods)
{
    return std::make_unique<own_policy>(std::move(inner), array, settings, methods);
}

std::unique_ptr<belief> with_own_methods(std::unique_ptr<belief> inner,
                                         const tracker_settings& settings, own_methods& methods,
                                         Index user)
{
    return std::make_unique<own_belief>(std::move(inner), settings, methods, user);
}

} // namespace gr::optipilot
