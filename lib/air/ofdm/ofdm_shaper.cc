// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_shaper.h"

#include "core/numeric/checks.h"
#include "core/numeric/stream_kernels.h"
#include "core/numeric/transposition.h"
#include "core/precoding/precoding.h"

#include <volk/volk.h>

namespace gr::optipilot::air
{

ofdm_shaper::ofdm_shaper(const ofdm_layout& layout, Index antennas)
    : d_layout(layout), d_antennas(antennas), d_occupied(layout.ofdm().occupied()),
      d_length(samples_per_symbol * (layout.air_length() - lead_gap)),
      d_transform(layout.ofdm(), antennas, symbol_transform::direction::modulate),
      d_correction(antennas, d_occupied), d_references(d_occupied, layout.users()),
      d_values(d_occupied, layout.users()),
      d_rows(
          d_transform.rows_for(layout.symbols() + 1)), // the last stays zero, to pad an odd length
      d_written(d_length)
{
    set_correction(Eigen::VectorXcf::Ones(antennas), {});
    for (Index user = 0; user < layout.users(); ++user)
        for (Index k = 0; k < d_occupied; ++k)
            d_references(k, user) =
                layout.is_reference(k, user) ? std::sqrt(float(layout.comb())) : 0.0f;
}

void ofdm_shaper::set_correction(const Eigen::VectorXcf& weights, const rvector& skew)
{
    const band& ofdm = d_layout.ofdm();
    for (Index k = 0; k < d_occupied; ++k) {
        const double frequency =
            double(ofdm.subcarrier_of(k) - ofdm.subcarriers() / 2) / double(ofdm.subcarriers());
        for (Index n = 0; n < d_antennas; ++n)
            d_correction(n, k) =
                weights[n] *
                sample(std::polar(1.0 / std::sqrt(ofdm.subcarriers()),
                                  skew.size() > 0 ? 2.0 * pi * frequency * skew[n] : 0.0));
    }
}

Index ofdm_shaper::fill_values(Index symbol,
                               const std::vector<ofdm_layout::later_reference>& references,
                               const Eigen::Ref<const Eigen::MatrixXcf>& data, Index taken)
{
    const bool has_data = symbol >= d_layout.reference_symbols();
    d_values.setZero();
    for (Index user = 0; !has_data && user < d_layout.users(); ++user)
        if (d_layout.reference_symbol_of(user) == symbol)
            d_values.col(user) = d_references.col(user);
    for (Index k = 0, next = 0; has_data && k < d_occupied; ++next) {
        // No symbol has both pilots and later references.
        const Index end = next < Index(d_pilots.size())     ? d_pilots[next].first
                          : next < Index(references.size()) ? references[next].occupied
                                                            : d_occupied;
        const Index count = std::min(end - k, data.cols() - taken);
        for (Index user = 0; user < data.rows(); ++user)
            for (Index t = 0; t < count; ++t)
                d_values(k + t, user) = data(user, taken + t);
        taken += count;
        k = end + 1;
    }
    for (const auto& [k, user] : references) // with the power that all users share elsewhere
        d_values(k, user) = std::sqrt(static_cast<float>(d_layout.users()));
    for (auto&& values : d_values.colwise())
        volk_32fc_x2_multiply_32fc(values.data(), values.data(), d_layout.scrambling(symbol).data(),
                                   d_occupied);
    return taken;
}

void ofdm_shaper::precode(Index antenna, sample* bins)
{
    const Index half = d_occupied / 2, users = d_beams.cols() / d_antennas;
    for (const Index first : {Index{0}, half}) {
        sample* out = bins + (first == 0 ? d_layout.ofdm().subcarriers() - half : 1);
        stream_kernels().sum_products(users > 0 ? &d_beams(first, antenna * users) : out,
                                      d_occupied, &d_values(first, 0), d_occupied, users, half,
                                      out);
    }
}

double ofdm_shaper::add_frame(const Eigen::MatrixXcf& pilots, const std::vector<Index>& places,
                              const std::vector<Index>& groups, const Eigen::MatrixXcf& weights,
                              const Eigen::Ref<const Eigen::MatrixXcf>& data)
{
    const Index size = d_layout.ofdm().subcarriers(), half = d_occupied / 2;
    const Index columns = d_rows.cols() / (d_layout.symbols() + 1);
    d_beams.resize(d_occupied, d_antennas * weights.cols());
    Eigen::VectorXcf corrected(d_correction.size());
    for (Index user = 0; user < weights.cols(); ++user) {
        volk_32fc_x2_multiply_32fc(corrected.data(), weights.col(user).data(), d_correction.data(),
                                   corrected.size());
        split_stream(corrected.data(), d_antennas, d_occupied, d_antennas, 1.0f,
                     d_beams.col(user).data(), weights.cols() * d_occupied);
    }
    double peak = 0.0;
    for (Index symbol = 0, taken = 0; symbol < d_layout.symbols(); ++symbol) {
        const Index first = (symbol - d_layout.reference_symbols()) * d_occupied;
        d_pilots.clear();
        for (Index t = 0; t < pilots.cols(); ++t)
            if (places[t] >= first && places[t] < first + d_occupied)
                d_pilots.emplace_back(places[t] - first, t);
        std::sort(d_pilots.begin(), d_pilots.end());
        taken = fill_values(symbol, d_layout.later_references(groups, symbol), data, taken);
        const auto turns = d_layout.scrambling(symbol);
        const auto fill = [&](Index antenna, sample* bins) {
            precode(antenna, bins);
            for (const auto& [k, t] : d_pilots)
                bins[k < half ? size - half + k : k - half + 1] =
                    turns[k] * d_correction(antenna, k) * std::conj(pilots(antenna, t));
        };
        d_transform.modulate_rows(fill, d_rows.col(symbol * columns).data());
        peak = std::max(peak, peak_of(d_rows.middleCols(symbol * columns, d_antennas)));
    }
    d_written = 0;
    return peak;
}

void ofdm_shaper::set_factor(float factor)
{
    d_factor = factor;
    if (factor == 0.0f) // they may not be finite
        d_rows.setZero();
}

template <typename Visit>
void ofdm_shaper::for_each_stretch(Index samples, Visit&& visit)
{
    const Index size = d_layout.ofdm().subcarriers(), prefix = d_layout.ofdm().cyclic_prefix();
    const Index columns = d_rows.cols() / (d_layout.symbols() + 1);
    for (Index done = 0; done < samples;) {
        const auto [symbol, within] = std::div(d_written, size + prefix);
        const Index from = (within + size - prefix) % size,
                    count = std::min(samples - done, size - from);
        visit(done, count, &d_rows(from, symbol * columns));
        done += count;
        d_written += count;
    }
}

void ofdm_shaper::write(Index samples, sample* out)
{
    for_each_stretch(samples, [&](Index done, Index count, const sample* rows) {
        join_stream(rows, d_rows.rows(), count, d_antennas, out + done * d_antennas, d_antennas,
                    d_factor);
    });
}

void ofdm_shaper::write_apart(Index samples, sample* const* streams, Index offset)
{
    for_each_stretch(samples, [&](Index done, Index count, const sample* rows) {
        for (Index n = 0; n < d_antennas; ++n)
            Eigen::VectorXcf::Map(streams[n] + offset + done, count) =
                d_factor * Eigen::VectorXcf::Map(rows + n * d_rows.rows(), count);
    });
}

} // namespace gr::optipilot::air
