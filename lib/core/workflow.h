// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/tracker.h>

namespace gr::optipilot
{

/// A tracker's policy: when to sound, what to send between soundings, and how to learn.
/// It gets checked arguments only.
class workflow
{
public:
    virtual ~workflow() = default;

    virtual bool wants_sounding() const = 0;
    /// The pilots for a frame that is not a full sounding.
    virtual cmatrix short_pilots() = 0;
    /// The latest plan has gone to the transmitter.
    virtual void issued(bool sounding) = 0;
    virtual void spend(Index symbols) = 0;

    /// \param channel a full sounding's least-squares estimate
    virtual estimate learn_from_sounding(const cvector& channel) = 0;
    virtual estimate learn(const cmatrix& pilots, const cvector& observations) = 0;

    virtual tracker_state state() const = 0;
    virtual rvector azimuths() const = 0;
};

/// The paper's two phases: a full sounding every R frames, short pilots between.
std::unique_ptr<workflow> make_periodic_workflow(const ula& array,
                                                 const tracker_settings& settings);

} // namespace gr::optipilot
