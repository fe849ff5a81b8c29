// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/belief/belief.h"

#include <vector>

namespace gr::optipilot
{

/// A user of whom there is a report or a hint.
struct policy_user {
    const belief& known;
    double weight; ///< of its error, counted in its own noise variances
    Index ahead;   ///< frames from its newest report to the one that is planned
    Index number = 0;
};

/// Turns the beliefs and a budget into the next pilots. One user is the case K = 1.
class pilot_policy
{
public:
    virtual ~pilot_policy() = default;

    virtual void configure(const tracker_settings& settings) = 0;

    virtual bool wants_sounding(const std::vector<policy_user>& users) const = 0;
    /// The pilots for a frame that is not a full sounding, of energy 1 a symbol. Over a band there
    /// may be no user yet.
    virtual cmatrix short_pilots(const std::vector<policy_user>& users) = 0;

    /// How long those may be.
    virtual Index affordable_symbols(const std::vector<policy_user>& users) const = 0;

    /// The latest plan has gone to the transmitter, for this frame.
    virtual void issued(Index frame, bool sounding) = 0;
    /// A frame with so many pilots has been on the air.
    virtual void spend(Index symbols) = 0;

    virtual void exchange(archive& all) = 0;
};

/// The base of a policy that changes another's short pilots.
class forwarding_policy : public pilot_policy
{
public:
    explicit forwarding_policy(std::unique_ptr<pilot_policy> inner) : d_inner(std::move(inner)) {}

    void configure(const tracker_settings& settings) override { d_inner->configure(settings); }
    bool wants_sounding(const std::vector<policy_user>& users) const override
    {
        return d_inner->wants_sounding(users);
    }
    Index affordable_symbols(const std::vector<policy_user>& users) const override
    {
        return d_inner->affordable_symbols(users);
    }
    void issued(Index frame, bool sounding) override
    {
        ++d_designs;
        d_inner->issued(frame, sounding);
    }
    void spend(Index symbols) override { d_inner->spend(symbols); }

    void exchange(archive& all) override { all(*d_inner, d_designs); }

protected:
    const std::unique_ptr<pilot_policy> d_inner;
    std::size_t d_designs = 0;
};

/// Designs on the predicted error, keeps the budget, and sounds only when it has lost the channel.
/// The array must outlive it.
std::unique_ptr<pilot_policy> make_self_running_policy(const antenna_array& array,
                                                       const tracker_settings& settings);

/// The paper's two phases: a full sounding every R frames, and its strategies' pilots between.
std::unique_ptr<pilot_policy> make_periodic_policy(const antenna_array& array,
                                                   const tracker_settings& settings);

/// Frames after which a sounding's report counts as lost.
inline constexpr Index sounding_patience = 12;

} // namespace gr::optipilot
