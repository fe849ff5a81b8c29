// SPDX-License-Identifier: GPL-3.0-or-later
#include "innovation.h"

#include "core/model/manifold.h"

namespace gr::optipilot
{
namespace
{

/// Of longer pilots, the remainder is taken to be uncorrelated from symbol to symbol, as it is in a
/// DFT sounding. The exact covariance would cost the cube of their length.
constexpr Index longest_exact_pilots = 64;
/// The share that a report gets in the scale of the remainder.
constexpr double shrink_rate = 0.3;

} // namespace

double mean_phasor_length(double concentration)
{
    // Amos's bounds on the ratios of higher orders, brought down by the recurrence.
    const double k = std::min(concentration, 1e100);
    double ratio = k / (8.5 + std::sqrt(9.0 * 9.0 + k * k));
    for (int order = 8; order > 0; --order)
        ratio = k / (2.0 * order + k * ratio);
    return std::min(ratio, 1.0);
}

cmatrix variation_gram(const antenna_array& array, const band* ofdm, const rmatrix& places)
{
    const Index count = array.polarizations() * places.rows(), spatial = (1 + array.axes()) * count;
    cmatrix columns(array.antennas(), (1 + places.cols()) * count);
    write_steering_and_slopes(array, places, columns.leftCols(spatial));
    if (!ofdm)
        return adjoint_product(columns, columns);
    columns.rightCols(count) = columns.leftCols(count);
    const rvector rates = phase_rates(*ofdm, ofdm->probes());
    cmatrix turns = delay_turns(rates, places.rightCols(1))
                        .replicate(1, (1 + places.cols()) * array.polarizations());
    turns.rightCols(count).array().colwise() *= complex(0.0, 1.0) * rates.array();
    return adjoint_product(columns, columns).cwiseProduct(adjoint_product(turns, turns)) /
           static_cast<double>(rates.size());
}

double mean_square(const cmatrix& gram, const cmatrix& covariance)
{
    return std::max(covariance.reshaped().dot(gram.reshaped()).real(), 0.0);
}

double remainder_delay(const path_moments& paths)
{
    return paths.size() > 0 ? paths.places.rightCols(1)(position_of_largest(paths.powers()), 0)
                            : 0.0;
}

innovation::innovation(const channel_state& state, const measurement& data, double time,
                       double interference)
    : d_data(&data), d_time(time), d_interference(interference), d_paths(state.paths.at(time)),
      d_lasting(state.remainder_variance(time)), d_scatter(state.levels.scatter()),
      d_heard(data.pilots->adjoint())
{
    const Index count = d_paths.gains.size(), axes = d_paths.places.cols(),
                symbols = d_heard.rows();
    const Index spatial = (1 + data.array.axes()) * count;
    d_seen.resize(symbols, (1 + axes) * count);
    adjoint_product(*data.pilots, steering_and_slopes(data.array, d_paths.places),
                    d_seen.leftCols(spatial));
    if (data.ofdm) {
        const rvector rates = pilot_phase_rates(*data.ofdm, symbols);
        d_seen.leftCols(spatial).array() *= delay_turns(rates, d_paths.places.col(axes - 1))
                                                .replicate(1, axes * data.array.polarizations())
                                                .array();
        d_seen.rightCols(count) = (complex(0.0, 1.0) * rates).asDiagonal() * d_seen.leftCols(count);
        d_heard.array().colwise() *=
            delay_turns(rates, rvector::Constant(1, remainder_delay(d_paths))).col(0).array();
    }
    d_prediction =
        product(d_seen.leftCols(count), d_paths.gains) + product(d_heard, state.remainder.mean);

    // Over a band, scatter comes at all delays, and so is uncorrelated between the elements.
    const double spread = d_lasting + d_scatter;
    const double correlated = symbols > longest_exact_pilots ? 0.0 : data.ofdm ? d_lasting : spread;
    d_variances = (spread - correlated) * data.pilots->colwise().squaredNorm().transpose().array() +
                  (state.levels.noise() + interference);
    d_errors.resize(symbols, d_seen.cols() + (correlated > 0.0) * d_heard.cols());
    product(d_seen, lower_root(d_paths.covariance), d_errors.leftCols(d_seen.cols()));
    if (correlated > 0.0)
        d_errors.rightCols(d_heard.cols()) = std::sqrt(correlated) * d_heard;
    d_covariance = whitener(d_variances, d_errors);
    d_expected = d_covariance.whiten(d_prediction);
    d_expected_energy = d_prediction.squaredNorm() + energy_of(d_errors) + d_variances.sum();
    set_observations(data.observations);
}

void innovation::set_observations(const cvector& observations)
{
    d_observed = d_covariance.whiten(observations);
    const complex match = d_expected.dot(d_observed);
    d_phase = phase_of(match);
    d_alignment = mean_phasor_length(2.0 * std::abs(match));
    d_observed *= std::conj(d_phase);
    d_residual = d_observed - d_expected;
}

innovation::posterior innovation::update(channel_state& state, bool moves) const
{
    const Index count = d_paths.gains.size();
    const cmatrix heard = d_covariance.whiten(d_heard);
    // From whitened observations to the gains and to the remainder, to first order.
    const cmatrix gain =
        product(d_paths.covariance.topRows(count), d_covariance.whiten(d_seen).adjoint());
    // Gains count alone, even where they cancel: two rays must keep their phase through a null.
    const auto size_of = [&](double weight, const cvector& whitened) {
        return (weight * d_paths.gains + product(gain, whitened)).squaredNorm() +
               (weight * state.remainder.mean + d_lasting * adjoint_product(heard, whitened))
                   .squaredNorm();
    };

    // The new state keeps the phase of its larger part, and the other is shrunk (6).
    const bool remembers = d_time < 0.0 || size_of(1.0, -d_expected) > size_of(0.0, d_observed);
    const double old_weight = remembers ? 1.0 : d_alignment,
                 new_weight = remembers ? d_alignment : 1.0, kept = remembers ? efficiency() : 1.0;
    const double concentration = 2.0 * std::abs(d_expected.dot(d_observed));
    const double across = concentration > 1e-9 ? d_alignment / concentration : 0.5;
    const Eigen::Vector2d phasor_variances(std::max(1.0 - across - square(d_alignment), 0.0),
                                           across);
    const cvector soft = new_weight * d_observed - old_weight * d_expected;
    posterior out{d_paths.places,
                  old_weight * d_paths.gains + product(gain, soft),
                  {},
                  remainder_delay(d_paths)};

    const whitener others(d_variances, d_errors.rightCols(d_errors.cols() - d_seen.cols()));
    cmatrix seen = others.whiten(d_seen);
    if (!moves)
        seen.middleCols(count, d_data->array.axes() * count).setZero();
    const cvector observed = others.whiten(std::conj(d_phase) * d_data->observations);
    state.paths.update({d_time, std::move(seen),
                        new_weight * observed - old_weight * others.whiten(d_prediction), observed,
                        out.gains, old_weight, kept, double(remembers) * phasor_variances});
    const path_moments moved = state.paths.at(d_time);
    if (d_time == 0.0)
        std::tie(out.places, out.gains) = std::tie(moved.places, moved.gains);
    const cmatrix gram = variation_gram(d_data->array, d_data->ofdm, moved.places);
    out.error = mean_square(gram, moved.covariance);
    out.energy = mean_square(gram.topLeftCorner(count, count), out.gains * out.gains.adjoint());

    state.remainder.mean *= old_weight;
    update_remainder(state, heard, soft, kept, out);
    if (d_time < 0.0)
        return out;
    state.paths.follow();
    // Probes that are aimed at a weak user who has not been found would take it for scatter.
    if (d_interference == 0.0 &&
        (state.known_energy() > 0.0 || state.is_heard() || !state.levels.is_noise_given()))
        update_levels(state.levels, d_covariance.weigh(d_residual), heard);
    return out;
}

/// \param heard, soft the pilots and the residual, whitened
void innovation::update_remainder(channel_state& state, const cmatrix& heard, const cvector& soft,
                                  double efficiency, posterior& out) const
{
    const double information = energy_of(heard) / state.antennas();
    const double spread = d_lasting + (d_data->ofdm ? 0.0 : d_scatter);
    cvector pull = adjoint_product(heard, soft);
    // Where the covariance is a rough one, the step could overshoot.
    pull /= std::max(spread * energy_of(product(heard, pull)) / (pull.squaredNorm() + 1e-300), 1.0);
    out.remainder = state.remainder.mean + spread * pull;
    out.error +=
        state.antennas() * (d_lasting + d_scatter - spread * std::min(spread * information, 1.0));
    out.energy += out.remainder.squaredNorm();
    if (state.remainder.is_active() && !d_data->ofdm) // over a band, their delays keep them apart
        out.energy = (product(steering_at(d_data->array, out.places), out.gains) + out.remainder)
                         .squaredNorm();
    // What does not last shows as a residual against the remainder itself.
    const cvector own = product(heard, state.remainder.mean);
    state.remainder.mean *= 1.0 + shrink_rate * own.dot(soft).real() / (own.squaredNorm() + 1.0);
    state.remainder.observe(pull, efficiency * information);
}

/// \param weighed S⁻¹·(y − ŷ)
void innovation::update_levels(noise_levels& levels, const cvector& weighed,
                               const cmatrix& heard) const
{
    const Index symbols = weighed.size();
    const rvector energies = d_heard.rowwise().squaredNorm();
    const bool exact = symbols <= longest_exact_pilots;
    // What each level adds to the whitened covariance: a matrix, or its diagonal.
    std::array<cmatrix, 2> parts;
    double free = 1.0;
    if (exact) {
        const cmatrix root = d_covariance.weigh(cmatrix::Identity(symbols, symbols));
        const cmatrix scatter = d_data->ofdm ? cmatrix(energies.cwiseSqrt().asDiagonal() * root)
                                             : cmatrix(heard.adjoint());
        parts = {levels.noise() * adjoint_product(root, root),
                 levels.scatter() * adjoint_product(scatter, scatter)};
    } else {
        parts = {(levels.noise() * d_variances.cwiseInverse()).cast<complex>(),
                 (levels.scatter() * energies.cwiseQuotient(d_variances)).cast<complex>()};
        free -= energy_of(d_covariance.whiten(d_errors)) / double(symbols);
    }
    const double scattered = exact && !d_data->ofdm
                                 ? product(*d_data->pilots, weighed).squaredNorm()
                                 : energies.dot(weighed.cwiseAbs2());
    noise_levels::vector score(levels.noise() * weighed.squaredNorm(),
                               levels.scatter() * scattered);
    noise_levels::matrix information;
    // Turning the report to its likeliest phase has taken up to half a degree of freedom.
    free -= 0.5 * square(d_alignment) / double(symbols);
    for (int i = 0; i < 2; ++i) {
        score[i] -= free * (exact ? parts[i].trace() : parts[i].sum()).real();
        for (int j = 0; j < 2; ++j)
            information(i, j) = free * parts[i].reshaped().dot(parts[j].reshaped()).real();
    }
    levels.observe(score, information);
}

} // namespace gr::optipilot
