// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/synchronizer.h>

#include "air/single_carrier/receiver.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

#include <atomic>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

const pmt::pmt_t rx_time = pmt::intern("rx_time"); // a UHD source's mark after an overflow

class synchronizer_impl final : public synchronizer, public block_base, air::receiver::listener
{
public:
    explicit synchronizer_impl(bool matched_filter)
        : gr::block("synchronizer", complex_port(), complex_port()),
          block_base({"frames", "missed_frames", "bad_samples"}), d_receiver(matched_filter)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    double frequency_offset() const override { return d_frequency; }
    double clock_offset_ppm() const override { return d_clock_ppm; }
    double preamble_snr_db() const override { return d_snr_db; }

    bool start() override
    {
        d_receiver.mark_gap(); // a restart empties the buffers
        return block_base::start();
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_has_more ? 0 : 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (!d_has_more) {
            for (const gr::tag_t& tag : input_tags(available[0]))
                if (pmt::eq(tag.key, rx_time))
                    d_receiver.mark_gap(static_cast<Index>(tag.offset - nitems_read(0)));
            if (!d_receiver.add(static_cast<const gr_complex*>(inputs[0]), available[0]))
                complain("bad_samples", "samples that are not finite count as a gap");
            consume_each(available[0]);
        }
        const Index written = d_receiver.read(static_cast<gr_complex*>(outputs[0]), room, *this);
        d_has_more = written == room;
        return static_cast<int>(written);
    }

private:
    void on_frame(const air::lead_fit& found, Index written) override
    {
        const air::header& fields = found.fields;
        add_item_tag(0, nitems_written(0) + written, name::frame,
                     formats::write_frame_tag(
                         {fields.frame, fields.pilot_length, fields.frame_length, fields.idle,
                          found.noise_variance * std::pow(fields.backoff_factor(), 2)}));
        d_frequency = d_receiver.frequency();
        d_clock_ppm = 1e6 * (d_receiver.period() / air::samples_per_symbol - 1.0);
        d_snr_db = 10.0 * std::log10(found.power / found.noise_variance);
        count("frames");
    }

    void on_missed(std::int64_t frame, Index written) override
    {
        count("missed_frames");
        add_item_tag(0, nitems_written(0) + written, name::lost, formats::write_loss(frame));
    }

    air::receiver d_receiver;
    bool d_has_more = false; // symbols that found no room
    std::atomic<double> d_frequency = NAN, d_clock_ppm = NAN, d_snr_db = NAN;
};

} // namespace

synchronizer::sptr synchronizer::make(bool matched_filter) { return gnuradio::make_block_sptr<synchronizer_impl>(matched_filter); }

} // namespace gr::optipilot
