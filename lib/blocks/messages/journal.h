// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "formats.h"

#include <gnuradio/optipilot/core/tracker.h>

#include <vector>

namespace gr::optipilot::formats
{

/// What a tracker or an estimator was told between two estimates. With it, the `estimate`
/// messages alone repeat a run, however its threads and its feedback were timed.
class journal
{
public:
    void configure(const tracker_settings& settings);
    void configure(const estimator_settings& settings);
    void hint(const directions& paths, Index user);
    void anchor(double azimuth, double elevation, Index user);
    void forget_calibration();
    void request_sounding();
    void leave(Index user);
    void issue();
    /// The report of the next estimate was skimmed.
    void skim();
    void spend(Index symbols);
    void skip();

    /// Adds the steps so far, and the inputs that `estimate` was made from.
    /// \param lag of a tracker's report, in frames behind the newest that was spent
    pmt::pmt_t annotate(const pmt::pmt_t& estimate, const pmt::pmt_t& sent,
                        const pmt::pmt_t& feedback, std::optional<Index> lag = std::nullopt) const;
    /// An estimate was made, whether or not anything listened.
    void turn_page();

private:
    struct step {
        const pmt::pmt_t* name;
        pmt::pmt_t value = nullptr;
        Index count = -1; // kept plain, as most runs never write it
    };

    void add(step next);

    std::vector<step> d_steps;
    std::uint64_t d_serial = 0;
};

} // namespace gr::optipilot::formats
