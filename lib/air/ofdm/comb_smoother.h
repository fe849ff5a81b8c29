// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm_layout.h"

namespace gr::optipilot::air
{

/// From one user's references to its beam's gain on every occupied subcarrier: a Wiener filter for
/// delays that spread over a cyclic prefix about their mean.
class comb_smoother
{
public:
    comb_smoother(const ofdm_layout& layout, Index user);

    /// \param heard the reference symbol's occupied subcarriers
    Eigen::ArrayXcf gains(const Eigen::ArrayXcf& heard) const;

private:
    const Index d_comb;
    std::vector<Index> d_references; // among the occupied subcarriers
    Eigen::ArrayXi d_carriers;       // the subcarrier that each occupied one is
    std::vector<Index> d_first; // for each occupied subcarrier, the first reference that it uses
    Eigen::MatrixXf d_weights;  // and a column of their weights
};

} // namespace gr::optipilot::air
