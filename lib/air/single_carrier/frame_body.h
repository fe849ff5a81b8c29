// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/lead/lead_fit.h"

namespace gr::optipilot::air
{

/// Reads the pilots and data of one frame, free of all that its lead has shown, and of the pilots'
/// backoff. Symbols count from the first pilot.
class frame_body
{
public:
    /// \param period, frequency as averaged over the frames: in samples, and cycles a sample
    frame_body(lead_fit lead, double period, double frequency);
    virtual ~frame_body() = default;

    /// Its pilots and data.
    virtual Index length() const { return d_lead.fields.frame_length; }
    const lead_fit& lead() const { return d_lead; }
    virtual double position_of(Index symbol) const { return d_clock.at(lead_length + symbol); }
    /// How many symbols need no sample from this one on. It may be negative, or beyond the frame.
    virtual Index symbols_before(std::int64_t index, const sampler& filter) const;
    /// The oldest sample that any symbol from this one on needs.
    virtual std::int64_t oldest_for(Index symbol, const sampler& filter) const;

    virtual void read(const sample_window& samples, sampler& filter, Index first, Index count,
                      sample* out);
    /// Of each pilot as read(), with what interference and echoes leave.
    virtual double pilot_noise(const sample_window& samples, sampler& filter);

protected:
    lead_fit d_lead;
    symbol_clock d_clock;
    double d_frequency;

private:
    Index history() const { return d_lead.equalizer ? d_lead.equalizer->history() : 0; }
    Index lookahead() const { return d_lead.equalizer ? d_lead.equalizer->lookahead() : 0; }
    void remove_tones(Index first, Eigen::Ref<Eigen::ArrayXcf> values) const;
    double burst_on_pilots(const sample_window& samples, sampler& filter) const;
};

} // namespace gr::optipilot::air
