// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/report.h"
#include "core/numeric/fourier.h"

#include <gnuradio/optipilot/core/estimation.h>

namespace gr::optipilot
{

/// A Kalman filter on each antenna's gain, fed with what the estimates leave of the reports.
///
/// It starts certain that all gains are 1, and so does nothing. It grows unsure when the residuals
/// keep pulling the same way in most directions at once, which no missed path makes them do.
class gain_follower
{
public:
    explicit gain_follower(Index antennas);

    const cvector& gains() const { return d_gains; }
    /// The mean variance of a gain, over its power. Zero until it has begun to learn.
    double variance() const { return d_variances.mean(); }
    bool is_learning() const { return d_variances[0] > 0.0; }

    /// \param found the estimate of that report's frame, with these gains in it
    void observe(const report& seen, const estimate& found, const band* ofdm);
    /// Takes gains that were found otherwise.
    void replace(const cvector& gains);

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_gains, d_variances, d_noise, d_pulls, d_scatter, d_information, d_reports);
    }

private:
    void test_for_change(double relative_error);

    fourier_transform d_fourier;
    cvector d_gains;
    rvector d_variances;
    double d_noise = 0.0; // with all that the estimates leave
    // Fading sums, for each DFT beam: of the pulls, and of their powers. And of the information.
    cvector d_pulls;
    rvector d_scatter;
    double d_information = 0.0;
    Index d_reports = 0;
};

} // namespace gr::optipilot
