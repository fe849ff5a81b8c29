// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchronizing_block.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class synchronizer_impl final : public synchronizing_block
{
public:
    explicit synchronizer_impl(bool matched_filter)
        : gr::block("synchronizer", complex_port(), complex_port()),
          synchronizing_block(matched_filter, {air::make_carrier_body})
    {
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return static_cast<int>(receive(static_cast<const gr_complex*>(inputs[0]), available[0],
                                        static_cast<gr_complex*>(outputs[0]), room));
    }

private:
    void on_found(const formats::frame_tag& frame, const std::shared_ptr<const air::data_quality>&,
                  Index at) override
    {
        add_item_tag(0, nitems_written(0) + at, name::frame, formats::write_frame_tag(frame));
    }

    void on_lost(formats::frame_number frame, Index at) override
    {
        add_item_tag(0, nitems_written(0) + at, name::lost, formats::write_loss(frame));
    }
};

} // namespace

synchronizer::sptr synchronizer::make(bool matched_filter)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(matched_filter);
}

} // namespace gr::optipilot
