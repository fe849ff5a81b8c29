// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/tracker.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// What has been sent since the newest frame whose observations came back.
struct feedback_silence {
    Index frames = 0;
    double seconds = 0.0;
};

struct named_settings {
    std::string name; ///< if empty, that of the strategy and any estimator
    tracker_settings settings;
};

/// Designer and estimator in one: for each frame's `feedback` it publishes an `estimate` and the
/// next `pilots`. Messages on its `azimuths` port are hints, and those that wait there when the
/// flowgraph starts are taken before the first design. Any message on `sound` asks for one full
/// sounding. Each design is planned for the age that `sent` shows designs to reach, and carries a
/// forecast of each user's channel for the precoder.
///
/// A new calibration on `applied` makes it start afresh from that frame.
///
/// With several users, `estimate` carries those of all, and `estimate0`, `estimate1`, … one user's
/// each. A user joins with its first feedback. It leaves when its number arrives on `leave`.
class channel_tracker : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<channel_tracker>;

    static constexpr Index by_load = -1;

    /// \param max_backlog with more free-running reports waiting, all but the newest are skimmed or
    ///                    skipped. With `by_load`, that happens only while time is short.
    /// \param cpu_share   of all cores; beyond it, free-running reports are skipped to leave the
    ///                    processor to the samples
    /// \param leave_after frames without its observations, after which a user has left, provided
    ///                    that another is still heard
    static sptr make(const antenna_array& array, const tracker_settings& settings = {},
                     Index max_backlog = 16, double cpu_share = 0.1, Index leave_after = 100);
    /// The strategies take turns, each with a tracker that sees only its own frames. Designs and
    /// estimates say whose they are. The setters apply to all, and the getters tell of the first.
    static sptr compare(const antenna_array& array, const std::vector<named_settings>& strategies,
                        Index max_backlog = 16, double cpu_share = 0.1, Index leave_after = 100);

    /// These two throw while strategies are compared.
    virtual void set_strategy(strategy kind) = 0;
    virtual void set_own_pilots(const own_pilots& function) = 0;
    virtual void set_noise_variance(std::optional<double> noise_variance) = 0;
    virtual void set_pilot_budget(Index pilot_budget) = 0;
    virtual void set_reacquire_every(std::optional<Index> reacquire_every) = 0;
    virtual void set_weights(const rvector& weights) = 0;

    /// The first strategy's.
    virtual tracker_settings settings() const = 0;
    virtual const antenna_array& array() const = 0;
    /// The users who have joined and not left.
    virtual std::vector<Index> users() const = 0;
    /// It is `lost` too while this user's feedback has ceased.
    virtual tracker_state state(Index user = 0) const = 0;
    virtual feedback_silence silence(Index user = 0) const = 0;
    /// The paths followed now, in radians from broadside.
    virtual rvector azimuths(Index user = 0) const = 0;
    virtual rvector elevations(Index user = 0) const = 0;
    /// As the tracker's. The gains are those that any corrector before the antennas leaves.
    virtual self_calibration calibration() const = 0;
    virtual void anchor(double azimuth, double elevation = 0.0, Index user = 0) = 0;
};

} // namespace gr::optipilot
