// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm_layout.h"

#include <map>

namespace gr::optipilot::air
{

/// From references on a comb to the gain on every occupied subcarrier. It has Wiener filters for
/// several spreads of delay and levels of noise, and takes the one of the least estimated error.
class comb_smoother
{
public:
    /// \param references among the occupied subcarriers, `comb` subcarriers apart
    comb_smoother(const band& ofdm, std::vector<Index> references, Index comb);

    const std::vector<Index>& references() const { return d_references; }

    /// The turn of each occupied subcarrier by the mean delay of these references' gains.
    Eigen::ArrayXcf mean_delay_of(const Eigen::ArrayXcf& measured) const;

    struct smoothed {
        Eigen::ArrayXcf gains;
        double error;     ///< the variance that the noise leaves in them
        bool is_at_limit; ///< they vary as fast as the comb can show, and perhaps faster
    };
    /// \param measured each reference's gain, with noise of this variance
    /// \param centre   from mean_delay_of()
    smoothed smooth(const Eigen::ArrayXcf& measured, double noise, const Eigen::ArrayXcf& centre);

private:
    struct wiener_filter {
        Eigen::MatrixXf weights; // a column for each occupied subcarrier
        double trace;            // of the references' weights on themselves
    };

    /// \param spread of the delays, in samples
    const wiener_filter& filter_for(double spread, double noise_share);

    const Index d_comb, d_subcarriers;
    const std::vector<Index> d_references;
    std::vector<double> d_spreads;
    Eigen::ArrayXi d_carriers;  // the subcarrier that each occupied one is
    std::vector<Index> d_first; // for each occupied subcarrier, the first reference that it uses
    std::map<std::pair<double, double>, wiener_filter> d_filters;
};

} // namespace gr::optipilot::air
