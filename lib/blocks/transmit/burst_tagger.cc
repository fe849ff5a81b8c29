// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/burst_tagger.h>

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"
#include "core/numeric/checks.h"

#include <algorithm>
#include <thread>

namespace gr::optipilot
{
namespace
{

// gr-uhd's names.
const pmt::pmt_t tx_time = pmt::intern("tx_time"), tx_sob = pmt::intern("tx_sob"),
                 tx_eob = pmt::intern("tx_eob"), async_msgs = pmt::intern("async_msgs"),
                 event_code = pmt::intern("event_code"), time_spec = pmt::intern("time_spec"),
                 burst_ack = pmt::intern("burst_ack");

double check_seconds(const char* name, double seconds)
{
    if (!(seconds >= 0.0 && seconds < 1e12))
        refuse(name, " is ", seconds, "; expected seconds, from 0 to 1e12");
    return seconds;
}

struct radio_report {
    bool is_fault = false;
    std::optional<double> time;
};

/// (uhd_async_msg . {event_code: a list of names, time_spec: (seconds . fraction)})
radio_report read_report(const pmt::pmt_t& message)
{
    const pmt::pmt_t body = pmt::is_pair(message) ? pmt::cdr(message) : pmt::PMT_NIL;
    pmt::pmt_t events = pmt::dict_ref(body, event_code, pmt::PMT_NIL);
    if (!pmt::is_pair(events))
        refuse("no list under 'event_code'; expected a message from a UHD sink");
    radio_report report;
    for (; pmt::is_pair(events); events = pmt::cdr(events))
        report.is_fault |= !pmt::eq(pmt::car(events), burst_ack);
    if (const pmt::pmt_t time = pmt::dict_ref(body, time_spec, pmt::PMT_NIL); pmt::is_pair(time))
        report.time = check_seconds("time_spec", pmt::to_double(pmt::car(time)) +
                                                     pmt::to_double(pmt::cdr(time)));
    return report;
}

class burst_tagger_impl final : public burst_tagger, public block_base
{
public:
    burst_tagger_impl(Index antennas, double sample_rate, double start_time_s, double pause_s,
                      bool streams)
        : gr::block("burst_tagger", array_ports(antennas, streams), array_ports(antennas, streams)),
          block_base({"bursts", "faults"}), d_width(streams ? 1 : antennas), d_rate(sample_rate),
          d_pause(pause_s), d_start(start_time_s)
    {
        set_tag_propagation_policy(TPP_DONT);
        ask_for_buffer(4096);
        add_input(async_msgs, [this](const pmt::pmt_t& message) { take(read_report(message)); });
    }

    void pace(double radio_time_s, double lead_s) override
    {
        const radio_clock told{check_seconds("radio_time_s", radio_time_s) +
                                   check_positive("lead_s", lead_s),
                               clock::now()};
        const std::lock_guard lock(d_mutex);
        d_pace = told;
    }

    /// A sink that stops ends its burst, so a flowgraph that starts again needs a new one.
    bool start() override
    {
        if (d_sent > 0)
            end_burst();
        return block_base::start();
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        int items = std::min(room, *std::min_element(available.begin(), available.end()));
        if (!d_fault && (items = items_due(items)) == 0)
            return 0;
        if (d_fault) {
            items = items_before_cut(items);
            if (items == 0) {
                for (void* out : outputs)
                    std::fill_n(static_cast<gr_complex*>(out), d_width, gr_complex());
                add_item_tag(0, nitems_written(0), tx_eob, pmt::PMT_T);
                end_burst();
                return 1;
            }
        }
        if (d_sent == 0)
            begin_burst();
        for (const gr::tag_t& tag : input_tags(items))
            if (!pmt::eq(tag.key, tx_time) && !pmt::eq(tag.key, tx_sob) &&
                !pmt::eq(tag.key, tx_eob))
                add_item_tag(0, tag.offset - nitems_read(0) + nitems_written(0), tag.key, tag.value,
                             tag.srcid);
        for (std::size_t port = 0; port < inputs.size(); ++port)
            std::copy_n(static_cast<const gr_complex*>(inputs[port]), items * d_width,
                        static_cast<gr_complex*>(outputs[port]));
        d_sent += items;
        consume_each(items);
        return items;
    }

private:
    struct fault {
        double radio_time;
        clock::time_point heard;
        Index cut_by; // the burst's length at most, in case no frame begins
    };

    struct radio_clock {
        double limit; // the latest time of a sample that could be passed on, when it was told
        clock::time_point told;
    };

    /// How many of these may go. If that is few, it sleeps a little first.
    int items_due(int items)
    {
        constexpr double lapse_s = 5.0, longest_sleep_s = 0.002;
        std::unique_lock lock(d_mutex);
        const std::optional<radio_clock> known = d_pace;
        lock.unlock();
        if (!known || seconds_since(known->told) > lapse_s)
            return items;
        const auto due = [&] {
            return (known->limit + seconds_since(known->told) - scheduled_end()) * d_rate;
        };
        if (const double wanting = items - due(); wanting > 0.0)
            std::this_thread::sleep_for(
                std::chrono::duration<double>(std::min(wanting / d_rate, longest_sleep_s)));
        return static_cast<int>(std::clamp<double>(due(), 0.0, items));
    }

    static double seconds_since(clock::time_point then)
    {
        return std::chrono::duration<double>(clock::now() - then).count();
    }

    double scheduled_end() const { return d_start + static_cast<double>(d_sent) / d_rate; }

    void take(const radio_report& report)
    {
        // Each channel reports, and goes on doing so while the old burst drains.
        const bool stale = report.time ? *report.time < d_start : seconds_since(d_began) < d_pause;
        if (!report.is_fault || stale || d_sent == 0)
            return;
        if (!d_fault)
            complain("faults", "the radio ran out of samples or got them late; its channels start "
                               "again together. If this repeats, lower the sample rate");
        d_fault = {report.time.value_or(scheduled_end()), clock::now(),
                   d_fault ? d_fault->cut_by : d_sent + static_cast<Index>(d_pause * d_rate)};
    }

    int items_before_cut(int items)
    {
        items = static_cast<int>(std::min<Index>(items, d_fault->cut_by - d_sent));
        for (const gr::tag_t& tag : input_tags(items))
            if (pmt::eq(tag.key, formats::name::frame))
                return static_cast<int>(tag.offset - nitems_read(0));
        return items;
    }

    void end_burst()
    {
        const double now = d_fault ? d_fault->radio_time + seconds_since(d_fault->heard) : 0.0;
        d_start = std::ceil((std::max(now, scheduled_end()) + d_pause) * d_rate + 1.0) / d_rate;
        d_sent = 0;
        d_fault.reset();
    }

    void begin_burst()
    {
        const double whole = std::floor(d_start);
        add_item_tag(0, nitems_written(0), tx_sob, pmt::PMT_T);
        add_item_tag(0, nitems_written(0), tx_time,
                     pmt::make_tuple(pmt::from_uint64(static_cast<std::uint64_t>(whole)),
                                     pmt::from_double(d_start - whole)));
        d_began = clock::now();
        count("bursts");
    }

    const Index d_width; // of an item
    const double d_rate, d_pause;
    double d_start;   // of this burst, on the radio's clock
    Index d_sent = 0; // items of this burst
    clock::time_point d_began;
    std::optional<fault> d_fault;
    std::optional<radio_clock> d_pace;
};

} // namespace

burst_tagger::sptr burst_tagger::make(Index antennas, double sample_rate, double start_time_s,
                                      double pause_s, bool streams)
{
    if (!(pause_s > 0.0 && pause_s <= 60.0))
        refuse("pause_s is ", pause_s, "; expected more than 0 and at most 60 seconds");
    if (!(sample_rate >= 1.0 && sample_rate <= 1e12))
        refuse("sample_rate is ", sample_rate, "; expected 1 to 1e12 samples a second");
    return gnuradio::make_block_sptr<burst_tagger_impl>(
        check_range("antennas", antennas, 1, antenna_limit), sample_rate,
        check_seconds("start_time_s", start_time_s), pause_s, streams);
}

} // namespace gr::optipilot
