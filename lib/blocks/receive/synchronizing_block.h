// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/synchronisation/receiver.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

#include <gnuradio/optipilot/synchronizer.h>

namespace gr::optipilot
{

/// A block that finds air frames in its input.
class synchronizing_block : public synchronizer, public block_base, private air::receiver::listener
{
public:
    double frequency_offset() const final { return d_frequency; }
    double clock_offset_ppm() const final { return d_clock_ppm; }
    double preamble_snr_db() const final { return d_snr_db; }

    link_condition condition() const final;

    bool start() override;
    void forecast(int, gr_vector_int& required) final { required[0] = d_has_more ? 0 : 1; }

protected:
    synchronizing_block(bool matched_filter, std::vector<air::body_maker> waveforms);

    void expect_frames(double first, Index spacing) { d_receiver.expect_frames(first, spacing); }

    /// Consumes the input, and writes up to `room` symbols of pilots and data. Returns how many.
    Index receive(const gr_complex* in, int available, gr_complex* out, Index room);

    // From receive(). `at` counts the symbols that it has written so far.
    virtual void on_found(const formats::frame_tag& frame,
                          const std::shared_ptr<const air::data_quality>& quality, Index at) = 0;
    /// One zero stands in for the frame.
    virtual void on_lost(formats::frame_number frame, Index at) = 0;

private:
    void on_frame(const air::receiver::frame_found& found, Index at) final;
    void on_missed(std::int64_t frame, Index at) final;

    air::receiver d_receiver;
    bool d_has_more = false; // symbols that found no room
    link_condition d_condition;
    std::atomic<double> d_frequency = NAN, d_clock_ppm = NAN, d_snr_db = NAN;
};

} // namespace gr::optipilot
