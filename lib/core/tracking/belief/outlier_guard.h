// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/memory/channel_memory.h"

#include <memory>

namespace gr::optipilot
{

/// A misfit above this means that the channel has gone where the belief allows none.
constexpr double worst_misfit = 4.0;

/// Fits a report that may be an outlier: the gains have jumped, or interference has hit the pilots.
/// The second is believed only once in a row.
class outlier_guard
{
public:
    struct verdict {
        double misfit;
        bool jumped;
        double unexplained; ///< the error that interference may hide
        std::unique_ptr<report_fit> fit;
    };

    outlier_guard(const antenna_array& array, const band* ofdm) : d_array(array), d_band(ofdm) {}

    /// \param missed    the energy by which `known` has missed the report
    /// \param allowance a factor on the surprise that makes an outlier
    verdict fit(channel_memory& memory, const report& seen, const prediction& known, double missed,
                double noise_variance, double allowance);

    bool saw_outlier() const { return d_outliers > 0; }
    void forget() { d_outliers = 0; }

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_outliers);
    }

private:
    const antenna_array& d_array;
    const band* const d_band;
    Index d_outliers = 0; // in a row
};

} // namespace gr::optipilot
