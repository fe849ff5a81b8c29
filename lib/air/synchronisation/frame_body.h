// SPDX-License-Identifier: GPL-3.0-or-later
// How a User Terminal turns a waveform's samples back into a frame.
#pragma once

#include "lead_fit.h"

#include <functional>
#include <memory>

namespace gr::optipilot::air
{

/// The SNR of a frame's data, where the waveform measures it by references of its own.
struct data_quality {
    double snr = 0.0;        ///< of a flat channel with the same capacity
    std::vector<float> snrs; ///< of each symbol that has been read, from the first pilot on
};

/// Reads the pilots and data of one frame, free of all that its lead has shown, and of the pilots'
/// backoff. Symbols count from the first pilot.
class frame_body
{
public:
    /// \param period, frequency as averaged over the frames: in samples, and cycles a sample
    frame_body(lead_fit lead, double period, double frequency)
        : d_lead(std::move(lead)), d_clock{d_lead.clock.start, period}, d_frequency(frequency)
    {
    }
    virtual ~frame_body() = default;

    const lead_fit& lead() const { return d_lead; }

    /// Its pilots and data.
    virtual Index length() const = 0;
    virtual double position_of(Index symbol) const = 0;
    /// How many symbols need no sample from this one on. It may be negative, or beyond the frame.
    virtual Index symbols_before(std::int64_t index, const sampler& filter) const = 0;
    /// The oldest sample that any symbol from this one on needs.
    virtual std::int64_t oldest_for(Index symbol, const sampler& filter) const = 0;

    /// It may blank impulses among the samples.
    virtual void read(sample_window& samples, sampler& filter, Index first, Index count,
                      sample* out) = 0;
    /// Of each pilot as read(), with what interference and echoes leave.
    virtual double pilot_noise(sample_window& samples, sampler& filter) = 0;
    /// The random walk of the phase that the data is to follow, given the one that was measured.
    virtual std::optional<double> phase_wander(std::optional<double> measured) const = 0;
    /// After pilot_noise(). It outlives the body.
    virtual std::shared_ptr<const data_quality> quality() const { return nullptr; }

protected:
    lead_fit d_lead;
    symbol_clock d_clock;
    double d_frequency;
};

/// A waveform's reader for the frame behind this lead, or none if that is not its frame.
using body_maker =
    std::function<std::unique_ptr<frame_body>(const lead_fit&, double period, double frequency)>;

} // namespace gr::optipilot::air
