// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

namespace gr::optipilot
{

/// Takes the pilots out of frames, and reports them on the block's `feedback` port.
class pilot_reporter
{
public:
    struct data_span {
        Index first, count;
        bool starts; ///< whether it is the start of its frame's data
    };

    pilot_reporter(block_base& block, Index user);

    void begin_pilots(const formats::frame_tag& frame);
    /// A synchroniser has missed a frame, or lost this one halfway.
    void report_lost(formats::frame_number frame);
    /// Takes symbols up to the next frame, and tells which are data. Those outside any frame are
    /// neither.
    data_span extract(const gr_complex* in, Index items);
    bool is_in_data() const
    {
        return d_extracted >= d_layout.pilot_length && d_extracted < d_layout.frame_length;
    }

private:
    void send(const pmt::pmt_t& feedback);
    void report();
    void give_up(const char* reason);

    block_base& d_block;
    const Index d_user;
    formats::frame_tag d_layout;
    Index d_extracted = 0;
    std::vector<gr_complex> d_observations;
};

} // namespace gr::optipilot
