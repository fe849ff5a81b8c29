// SPDX-License-Identifier: GPL-3.0-or-later
#include "prediction.h"

#include "core/model/manifold.h"

namespace gr::optipilot
{
namespace
{

/// Only relative phases matter. Counted from its own phase, the strongest path keeps its amplitude
/// however little is known of that phase.
cvector served_gains(const channel_state& state, const path_moments& paths)
{
    cvector gains = paths.gains;
    if (gains.size() > 0) {
        const Index strongest = state.paths.strongest();
        auto own = by_polarization(gains, paths.size()).row(strongest);
        const double known = own.squaredNorm();
        const double power =
            std::min(paths.powers()[strongest], state.paths[strongest].gain.power());
        own = polarization_of(own.transpose()).transpose() *
              std::sqrt(std::max(known, power - known));
    }
    return gains;
}

} // namespace

prediction::prediction(const antenna_array& array, const band* ofdm, const channel_state& state,
                       double ahead)
    : d_array(array), d_band(ofdm), d_dopplers(array.polarizations() * state.paths.size())
{
    path_moments paths = state.paths.at(ahead);
    const Index count = paths.gains.size();
    for (Index k = 0; k < count; ++k)
        d_dopplers[k] = state.paths[k % paths.size()].gain.doppler();
    d_remainder_delay = remainder_delay(paths);
    remainder = state.remainder.mean;
    places = paths.places;
    gains = paths.gains;

    const cmatrix gram = variation_gram(array, ofdm, places);
    const double spread =
        state.antennas() * (state.remainder_variance(ahead) + state.levels.scatter());
    const double unsure = mean_square(gram, paths.covariance);
    const auto own_gram = gram.topLeftCorner(count, count);
    energy = mean_square(own_gram,
                         paths.covariance.topLeftCorner(count, count) + gains * gains.adjoint()) +
             remainder.squaredNorm() + spread;
    error = unsure + spread;
    if (count == 0) {
        error -= spread / state.antennas();
        return;
    }
    gains = served_gains(state, paths);
    // The best scale removes the error along the prediction.
    const cvector overlaps = product(gram.leftCols(count), gains);
    const double size = gains.dot(overlaps.head(count)).real() + remainder.squaredNorm() + 1e-300;
    error -=
        std::min(overlaps.dot(product(paths.covariance, overlaps).col(0)).real() / size, unsure);
    error -= spread / state.antennas();
    error = std::min(error, energy);
}

prediction::prediction(const antenna_array& array, const band* ofdm,
                       const innovation::posterior& found)
    : places(found.places), gains(found.gains), remainder(found.remainder), error(found.error),
      d_array(array), d_band(ofdm), d_remainder_delay(found.remainder_delay)
{
}

void prediction::guess(const rvector& place, const jones_vector& gain)
{
    places = place.transpose();
    gains = gain;
    d_dopplers.setZero(gain.size());
}

void prediction::turn(complex phase, double delay)
{
    gains *= phase;
    remainder *= phase;
    d_remainder_delay += delay;
    if (d_band)
        places.rightCols(1).array() += delay;
}

estimate prediction::to_estimate() const
{
    estimate out = paths_to_estimate(d_array, d_band, places, gains);
    if (d_band)
        add_product(
            remainder,
            d_band->response(rvector{{d_remainder_delay / d_band->sample_rate()}}).transpose(), 1.0,
            cmatrix::Map(out.channel.data(), remainder.size(), out.subcarriers));
    else
        out.channel += remainder;
    out.predicted_error = error;
    out.noise_variance = noise;
    return out;
}

forecast forecast_from(const prediction& now, const prediction& due, const prediction& late,
                       double horizon)
{
    const Index count = due.gains.size();
    const cvector back = (complex(0.0, -horizon) * due.d_dopplers).array().exp();
    const cvector rates =
        (late.gains.array() * back.array().square() - now.gains.array()) / (2.0 * horizon);
    forecast out{cmatrix(due.remainder.size(), count + 1), cvector(count + 1), cvector(count + 1),
                 rvector(count + 1), horizon};
    out.responses << steering_at(due.d_array, due.places), due.remainder;
    out.gains << due.gains.cwiseProduct(back) - horizon * rates, 1.0;
    out.rates << rates, 0.0;
    out.dopplers << due.d_dopplers, 0.0;
    out.errors << now.error, due.error, late.error, std::max(late.energy, late.error);
    if (due.d_band) {
        out.delays = rvector::Constant(count + 1, due.d_remainder_delay);
        out.delays.head(count) = due.places.rightCols(1).replicate(due.d_array.polarizations(), 1);
    }
    return out;
}

error_map errors_of(const antenna_array& array, const channel_state& state, double ahead)
{
    const path_moments paths = state.paths.at(ahead);
    const Index count = paths.gains.size(), axes = array.axes();
    error_map out{paths.places.leftCols(axes), paths.gains};
    if (!state.is_heard())
        return out;
    const double noise = state.levels.noise();
    const cmatrix columns = steering_and_slopes(array, paths.places) / std::sqrt(noise);
    const cmatrix errors = product(
        columns, lower_root(paths.covariance.topLeftCorner(columns.cols(), columns.cols())));
    out.gain_errors = errors.leftCols(count);
    out.direction_errors = errors.rightCols(axes * count);
    out.spread = (state.remainder_variance(ahead) + state.levels.scatter()) / noise;
    out.is_heard = true;
    return out;
}

} // namespace gr::optipilot
