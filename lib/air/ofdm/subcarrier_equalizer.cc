// SPDX-License-Identifier: GPL-3.0-or-later
#include "subcarrier_equalizer.h"

namespace gr::optipilot::air
{
namespace
{

/// A frame's share in each subcarrier's mean noise. Chance then gives it four times the others'
/// once in a million frames, and more than that is interference.
constexpr float subcarrier_noise_rate = 0.25f, least_interference = 4.0f;
/// Measuring a change adds about as much error as one reference has. So it pays only if what the
/// common turn leaves is twice that.
constexpr double least_change = 2.0;
/// Of the mean gain's power. It keeps a null's inverse finite, and biases no usable subcarrier.
constexpr float deepest_fade = 1e-4f;
/// Likewise. Below it, a subcarrier's change would be mostly the error of its neighbours'.
constexpr float deepest_followed = 0.02f;
/// Of a change: what counts as noise, since a straight line and a sparse comb miss some.
constexpr float unfollowed_share = 0.1f;

std::vector<Index> first_references(const ofdm_layout& layout, std::optional<Index> user)
{
    std::vector<Index> out;
    for (Index k = 0; k < layout.ofdm().occupied(); ++k)
        if (layout.is_reference(k, user))
            out.push_back(k);
    return out;
}

std::vector<Index> later_references_of(const ofdm_layout& layout, Index user)
{
    std::vector<Index> out;
    for (const ofdm_layout::later_reference& each :
         layout.later_group()[layout.later_symbol_of(user)])
        if (each.user == user)
            out.push_back(each.occupied);
    return out;
}

} // namespace

subcarrier_equalizer::subcarrier_equalizer(const ofdm_layout& layout, Index user)
    : d_first_symbol(layout.reference_symbol_of(user)),
      d_later_symbol(layout.later_symbol_of(user)),
      d_first_amplitude(std::sqrt(static_cast<float>(layout.comb()))),
      d_later_amplitude(std::sqrt(static_cast<float>(layout.users()))),
      d_later_fills_gaps(layout.comb() == 2 && layout.later_comb() == 2),
      d_silent(first_references(layout, std::nullopt)),
      d_first(layout.ofdm(), first_references(layout, user), layout.comb()),
      d_later(layout.ofdm(), later_references_of(layout, user), layout.later_comb()),
      d_left(Eigen::ArrayXf::Zero(layout.ofdm().occupied()))
{
}

bool subcarrier_equalizer::begin_frame(const Eigen::Ref<const Eigen::ArrayXXcf>& heard)
{
    Eigen::ArrayXf powers = Eigen::ArrayXf::Zero(heard.rows());
    double silence = 0.0;
    for (const Index k : d_silent) {
        const double power = heard.row(k).cast<complex>().abs2().mean();
        powers[k] = static_cast<float>(power);
        silence += power;
    }
    const bool has_risen = d_noise.add(silence / static_cast<double>(d_silent.size()));

    const std::vector<Index>& own = d_first.references();
    const Eigen::ArrayXcf measured = heard.col(d_first_symbol)(own) * (1.0f / d_first_amplitude);
    const float boost = d_first_amplitude * d_first_amplitude;
    comb_smoother::smoothed found =
        d_first.smooth(measured, noise() / boost, d_first.mean_delay_of(measured));
    d_gains = std::move(found.gains);
    d_error = found.error;
    d_is_undersampled = found.is_at_limit && d_later_fills_gaps;
    if (d_is_undersampled)
        d_gains(own) = measured;
    powers(own) = boost * (measured - d_gains(own)).abs2();
    find_interference(powers);

    d_from = d_to = d_first_symbol;
    d_turn = 1.0f;
    d_change.resize(0);
    invert(d_gains);
    return has_risen;
}

/// It spreads to the neighbours, of which some show nothing, since they hold others' references.
void subcarrier_equalizer::find_interference(const Eigen::ArrayXf& powers)
{
    if (std::isfinite(powers.sum()))
        d_left += subcarrier_noise_rate * (powers - d_left);
    const auto usual = static_cast<float>(noise()) + 1e-37f;
    d_precision.setConstant(d_left.size(), 1.0f / usual);
    for (Index k = 0; k < d_left.size(); ++k) {
        if (!(d_left[k] > least_interference * usual))
            continue;
        for (Index near = std::max<Index>(k - 1, 0); near < std::min(k + 2, d_left.size()); ++near)
            d_precision[near] = std::min(d_precision[near], 1.0f / d_left[k]);
    }
}

void subcarrier_equalizer::invert(const Eigen::ArrayXcf& gains)
{
    const Eigen::ArrayXf powers = gains.abs2();
    d_snrs = powers * d_precision;
    if (d_change.size() > 0)
        d_snrs /= 1.0f + d_unfollowed * d_precision;
    const Eigen::ArrayXf scales = (powers + deepest_fade * powers.mean() + 1e-37f).inverse();
    d_inverse = gains.conjugate() * scales;
}

void subcarrier_equalizer::take_later(const Eigen::Ref<const Eigen::ArrayXcf>& heard, Index symbol)
{
    if (d_change.size() > 0)
        d_gains += d_change;
    d_gains *= d_turn;
    d_from = std::exchange(d_to, symbol);
    d_change.resize(0);

    const std::vector<Index>& own = d_later.references();
    const Eigen::ArrayXcf measured = heard(own) * (1.0f / d_later_amplitude), before = d_gains(own);
    const Eigen::ArrayXcf weighted = before.conjugate() * d_precision(own);
    d_turn = (weighted * measured).sum() / (weighted * before).sum().real();
    if (!std::isnormal(std::abs(d_turn)))
        d_turn = 1.0f;
    const Eigen::ArrayXcf left = measured * (1.0f / d_turn) - before;
    const double variance = noise() / std::norm(d_turn * d_later_amplitude) + d_error;
    const bool may_fill_gaps = d_later_fills_gaps && d_from == d_first_symbol;
    if (!(left.abs2().mean() > least_change * variance))
        return invert(d_gains);

    // The precoder's phase cancels in this product, which so has only the channel's own delays.
    const Eigen::ArrayXf powers = d_gains.abs2();
    const float power = powers.mean();
    const comb_smoother::smoothed found = d_later.smooth(
        left * before.conjugate() / power, variance / power, Eigen::ArrayXcf::Ones(powers.size()));
    if (may_fill_gaps && (d_is_undersampled || found.is_at_limit)) { // wrong from the start
        // The turn was measured against those gains too.
        if (std::norm(d_turn - 1.0f) * power < left.abs2().mean())
            d_turn = 1.0f;
        d_gains(own) = measured * (1.0f / d_turn);
        d_error = variance - d_error;
        return invert(d_gains);
    }
    d_change = found.gains * d_gains / (powers / power + deepest_followed);
    d_error = found.error * power;
    d_unfollowed = unfollowed_share * left.abs2().mean();
}

const Eigen::ArrayXf& subcarrier_equalizer::correct(Eigen::Ref<Eigen::ArrayXcf> values,
                                                    Index symbol)
{
    const float share = d_to > d_from ? float(symbol - d_from) / float(d_to - d_from) : 0.0f;
    if (d_change.size() > 0)
        invert(d_gains + share * d_change);
    const float level = 1.0f + std::min(share, 1.0f) * (std::abs(d_turn) - 1.0f);
    values *= d_inverse * std::polar(1.0f / level, -share * std::arg(d_turn));
    return d_snrs;
}

double subcarrier_equalizer::effective_snr() const
{
    return std::expm1(double{(1.0f + d_snrs.min(1e20f)).log().mean()});
}

} // namespace gr::optipilot::air
