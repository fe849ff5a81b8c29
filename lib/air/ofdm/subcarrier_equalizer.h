// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/synchronisation/noise_average.h"
#include "comb_smoother.h"

namespace gr::optipilot::air
{

/// One user's gain and noise on each occupied subcarrier, through a frame. It measures the gains at
/// the references, and draws a straight line between them once their common turn is out.
class subcarrier_equalizer
{
public:
    subcarrier_equalizer(const ofdm_layout& layout, Index user);

    /// Returns whether the noise has risen suddenly.
    /// \param heard a column for each of the first reference symbols
    bool begin_frame(const Eigen::Ref<const Eigen::ArrayXXcf>& heard);
    /// Takes the user's later references in this symbol. The data up to them follows.
    void take_later(const Eigen::Ref<const Eigen::ArrayXcf>& heard, Index symbol);
    /// Of a group of later references.
    Index later_symbol() const { return d_later_symbol; }

    /// Corrects a symbol in place, and returns the SNR of each of its subcarriers.
    const Eigen::ArrayXf& correct(Eigen::Ref<Eigen::ArrayXcf> values, Index symbol);

    /// Its variance on a subcarrier.
    double noise() const { return d_noise.mean(); }
    /// Of a flat channel with the capacity of that at the newest references.
    double effective_snr() const;

private:
    void find_interference(const Eigen::ArrayXf& powers);
    void invert(const Eigen::ArrayXcf& gains);

    const Index d_first_symbol, d_later_symbol;
    const float d_first_amplitude, d_later_amplitude;
    const bool d_later_fills_gaps; // of the first references
    std::vector<Index> d_silent;
    comb_smoother d_first, d_later;
    noise_average d_noise;
    Eigen::ArrayXf d_left;      // the mean power that the references leave on each subcarrier
    Eigen::ArrayXf d_precision; // the inverse of each one's noise

    // From symbol d_from to d_to, the gains go from d_gains to d_turn · (d_gains + d_change).
    Eigen::ArrayXcf d_gains, d_change; // the last is empty if it is lost in the noise
    Index d_from = 0, d_to = 0;
    sample d_turn = 1.0f;
    double d_error = 0.0; // of the gains
    float d_unfollowed = 0.0f;
    bool d_is_undersampled = false; // by the first references alone
    Eigen::ArrayXcf d_inverse;
    Eigen::ArrayXf d_snrs;
};

} // namespace gr::optipilot::air
