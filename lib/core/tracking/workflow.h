// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/tracker.h>

namespace gr::optipilot
{

/// A tracker's policy: when to sound, what to send between soundings, and how to learn.
/// It gets checked arguments only. Each user has its own, and all hear of every frame.
class workflow
{
public:
    virtual ~workflow() = default;

    /// Takes new settings and keeps what it has learnt, or returns false.
    virtual bool adapt_to(const tracker_settings&) { return false; }

    virtual bool wants_sounding() const = 0;
    /// The pilots for a frame that is not a full sounding.
    virtual cmatrix short_pilots() = 0;
    /// The same for several users, whose workflows are of this kind, each with its weight.
    /// Nothing if the policy has no way of its own.
    using audience = std::vector<std::pair<workflow*, double>>;
    virtual std::optional<cmatrix> shared_pilots(const audience&) { return std::nullopt; }
    /// Takes over the account of pilots spent from a workflow of this kind, which it replaces.
    virtual void inherit(const workflow&) {}
    /// The latest plan has gone to the transmitter.
    virtual void issued(bool sounding) = 0;
    virtual void spend(Index symbols) = 0;
    /// Stands in for the setting, until the next such call or a change of the settings.
    virtual void assume_noise(double variance) = 0;
    virtual void hint(const rvector& sines) = 0;

    /// \param channel a full sounding's least-squares estimate
    virtual estimate learn_from_sounding(const cvector& channel) = 0;
    virtual estimate learn(const cmatrix& pilots, const cvector& observations) = 0;

    virtual tracker_state state() const = 0;
    virtual rvector azimuths() const = 0;
};

/// The part of the channel that the pilots see, for a frame that was in flight when the tracker
/// started afresh. Its error is unknown.
estimate estimate_without_paths(const cmatrix& pilots, const cvector& observations);

/// Least squares is the baseline: it sounds in every frame, whatever else is set.
inline bool runs_itself(const tracker_settings& settings)
{
    return !settings.ofdm && !settings.reacquire_every && settings.kind != strategy::least_squares;
}

/// Sounds only when it has lost the channel.
std::unique_ptr<workflow> make_adaptive_workflow(const antenna_array& array,
                                                 const tracker_settings& settings);

/// The paper's two phases: a full sounding every R frames, short pilots between.
std::unique_ptr<workflow> make_periodic_workflow(const antenna_array& array,
                                                 const tracker_settings& settings);

/// For OFDM: follows angles and delays, and searches with a share of every frame's pilots.
std::unique_ptr<workflow> make_wideband_workflow(const antenna_array& array,
                                                 const tracker_settings& settings);

} // namespace gr::optipilot
