// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_knowledge.h"

#include "core/model/paths.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "core/precoding/precoding.h"
#include "core/precoding/shifted_precoding.h"

#include <utility>

namespace gr::optipilot
{
namespace
{

bool is_direction(const Eigen::Ref<const cmatrix>& channel)
{
    const double norm = channel.norm();
    return norm > 0.0 && std::isfinite(norm);
}

} // namespace

channel_knowledge::channel_knowledge(Index antennas, Index users, const std::optional<band>& ofdm)
    : d_band(ofdm), d_turns(users), d_known{cmatrix::Zero(antennas, users), rvector::Zero(users)},
      d_forecasts(users),
      d_in_use{d_known.channels, rvector::Constant(users, NAN), rvector::Constant(users, NAN)}
{
    if (!ofdm)
        return;
    std::vector<Index> occupied(ofdm->occupied());
    for (Index k = 0; k < ofdm->occupied(); ++k)
        occupied[k] = ofdm->subcarrier_of(k);
    d_rates = phase_rates(*ofdm, occupied);
    d_spectra.setZero(antennas * ofdm->occupied(), users);
    d_in_use.channels.setZero(antennas * static_cast<Index>(ofdm->probes().size()), users);
}

void channel_knowledge::take_channels(const pmt::pmt_t& message)
{
    formats::user_channels known = d_known;
    if (!formats::read_channels(message, known))
        return;
    if (d_forecasts.size() == 1 && !is_direction(known.channels))
        refuse("channel has norm ", known.channels.norm(), "; expected a direction to send in");
    d_known = std::move(known);
    d_changed = true;
    if (formats::find(message, formats::name::channels))
        return d_forecasts.assign(d_forecasts.size(), std::nullopt);
    // A tracker's estimate may arrive after the design that was made from it.
    auto& older = d_forecasts[formats::read_user(message)];
    const formats::frame_number frame = formats::read_timed_frame(message);
    if (older && (frame == formats::no_frame || frame > older->frame))
        older.reset();
}

void channel_knowledge::take_forecasts(const pmt::pmt_t& message)
{
    const cmatrix& known = d_known.channels;
    for (formats::user_forecast& one :
         formats::read_forecasts(message, known.rows(), known.cols())) {
        if (d_band.has_value() != (one.outlook.delays.size() > 0))
            refuse("the forecast is for ", d_band ? "one carrier" : "a band",
                   ", and this block is not");
        if (d_band)
            d_turns[one.user] = delay_turns(d_rates, one.outlook.delays).transpose();
        d_forecasts[one.user] = std::move(one);
    }
}

void channel_knowledge::move_band_to(formats::frame_number frame)
{
    const Index antennas = d_known.channels.rows(), occupied = d_rates.size();
    const Index probes = d_in_use.channels.rows() / antennas;
    for (Index user = 0; user < d_spectra.cols(); ++user) {
        auto spectrum = cmatrix::Map(d_spectra.col(user).data(), antennas, occupied);
        const auto& told = d_forecasts[user];
        const double age = d_in_use.ages[user] = told ? double(frame) - double(told->frame) : NAN;
        d_in_use.errors[user] = told ? told->outlook.error(age) : NAN;
        if (told)
            product(told->outlook.responses * told->outlook.weights(age).asDiagonal(),
                    d_turns[user], spectrum);
        if (!told || !is_direction(spectrum))
            spectrum.setZero();
        for (Index k = 0; k < probes; ++k)
            d_in_use.channels.col(user).segment(k * antennas, antennas) =
                spectrum.col(d_band->probe(k));
    }
}

cvector channel_knowledge::channel(Index user, Index occupied) const
{
    const Index antennas = d_known.channels.rows();
    return d_band ? d_spectra.col(user).segment(occupied * antennas, antennas)
                  : cvector(d_in_use.channels.col(user));
}

bool channel_knowledge::move_to(formats::frame_number frame)
{
    if (d_band) {
        move_band_to(frame);
        return true;
    }
    bool changed = std::exchange(d_changed, false);
    for (Index user = 0; user < d_known.channels.cols(); ++user) {
        auto channel = d_in_use.channels.col(user);
        const auto& told = d_forecasts[user];
        if (!told) {
            channel = d_known.channels.col(user);
            d_in_use.ages[user] = d_in_use.errors[user] = NAN;
            continue;
        }
        const double age = static_cast<double>(frame) - static_cast<double>(told->frame);
        const cvector predicted = told->outlook.channel(age);
        if (is_direction(predicted))
            channel = predicted;
        else if (!is_direction(channel)) // there is no last beam to keep
            channel = d_known.channels.col(user);
        d_in_use.ages[user] = age;
        d_in_use.errors[user] = told->outlook.error(age);
        changed = true;
    }
    return changed;
}

hybrid_beams channel_knowledge::weights(const shifter_network& network,
                                        const cvector& correction) const
{
    const Index users = d_in_use.channels.cols();
    return steer_through(network, correction.cwiseInverse().asDiagonal() * d_in_use.channels,
                         users > 1 ? d_known.noise_variances : rvector::Zero(1));
}

cmatrix channel_knowledge::weights() const
{
    const cmatrix& channels = d_band ? d_spectra : d_in_use.channels;
    const Index antennas = d_known.channels.rows();
    if (channels.cols() == 1)
        return maximum_ratio(channels.reshaped(antennas, channels.rows() / antennas)).reshaped();
    return zero_forcing_over_band(channels, antennas, d_known.noise_variances);
}

} // namespace gr::optipilot
