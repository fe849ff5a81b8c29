// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_base.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <unistd.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::optipilot
{
namespace
{

int item_size(Index vlen) { return static_cast<int>(vlen * sizeof(gr_complex)); }

bool sleep_until(bool& changed, gr::thread::condition_variable& signal, gr::thread::mutex& mutex)
{
    // An interruption inside work() would leave the buffers locked after an unlock().
    const boost::this_thread::disable_interruption undisturbed;
    gr::thread::scoped_lock lock(mutex);
    if (!changed)
        signal.timed_wait(lock, boost::posix_time::milliseconds(10));
    return std::exchange(changed, false);
}

} // namespace

gr::io_signature::sptr complex_port(Index vlen)
{
    return gr::io_signature::make(1, 1, item_size(vlen));
}

gr::io_signature::sptr optional_complex_port(Index vlen)
{
    return gr::io_signature::make(0, 1, item_size(vlen));
}

gr::io_signature::sptr array_ports(Index antennas, bool streams)
{
    const auto ports = static_cast<int>(antennas);
    return streams ? gr::io_signature::make(ports, ports, item_size(1)) : complex_port(antennas);
}

gr::io_signature::sptr no_ports() { return gr::io_signature::make(0, 0, 0); }

block_base::block_base(std::initializer_list<const char*> counters)
{
    declare_counters({"bad_messages", "bad_tags"});
    declare_counters(counters);
    set_msg_handler(pmt::intern("system"),
                    [this](const pmt::pmt_t& message) { handle_system(message); });
}

bool block_base::start()
{
    d_dones = 0;
    std::unique_lock lock(d_message_mutex);
    d_subscriber_lists.clear(); // a new block may have the name of one that has gone
    lock.unlock();
    tell_subscribers(true);
    if (d_claimed_decimation > 1)
        set_relative_rate(1, 1);
    return true;
}

bool block_base::stop()
{
    tell_subscribers(false);
    if (d_claimed_decimation > 1)
        set_relative_rate(1, d_claimed_decimation);
    // The scheduler notes a buffer's size as its maximum, which would disable the minimum next
    // time.
    for (int port = 0; port < detail()->noutputs(); ++port)
        if (const long least = min_output_buffer(port);
            least > 0 && max_output_buffer(port) >= least)
            set_max_output_buffer(port, -1);
    if (const gr::basic_block_sptr follower = d_follower.lock(); follower && detail()->done())
        follower->_post(pmt::intern("system"), linger_request());
    return true;
}

void block_base::declare_counters(std::initializer_list<const char*> names)
{
    for (const char* name : names)
        d_counters[name] = 0;
}

std::map<std::string, std::int64_t> block_base::counters() const
{
    const std::lock_guard lock(d_counter_mutex);
    return {d_counters.begin(), d_counters.end()};
}

std::int64_t block_base::count(std::string_view counter, std::int64_t change)
{
    const std::lock_guard lock(d_counter_mutex);
    auto found = d_counters.find(counter);
    if (found == d_counters.end())
        found = d_counters.emplace(counter, 0).first;
    return found->second += change;
}

void block_base::complain(std::string_view counter, const std::string& text)
{
    const std::int64_t total = count(counter);
    if (is_worth_logging(total))
        d_logger->warn("{} ({}: {})", text, counter, total);
}

void block_base::sleep_until_woken()
{
    tpb_detail& thread = detail()->d_tpb;
    sleep_until(thread.input_changed, thread.input_cond, thread.mutex);
}

bool block_base::sleep_until_read()
{
    tpb_detail& thread = detail()->d_tpb;
    return sleep_until(thread.output_changed, thread.output_cond, thread.mutex);
}

void block_base::stay_awake() { detail()->d_tpb.notify_msg(); }

bool block_base::input_has_ended() const
{
    const gr::buffer_reader_sptr input = detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() == 0;
}

Index block_base::wide_buffer_items(Index vlen)
{
    constexpr Index bytes = 4 << 20;
    return std::clamp<Index>(bytes / item_size(vlen), 256, 8192);
}

void block_base::ask_for_buffer(Index items)
{
    // A buffer is whole pages, and the scheduler warns if it has to round.
    const Index size = output_signature()->sizeof_stream_item(0), page = sysconf(_SC_PAGESIZE);
    const Index unit = page / std::gcd(size, page);
    items = (items + unit - 1) / unit * unit;
    // A maximum can only shrink the default, and it disables any minimum.
    constexpr Index default_bytes = 1 << 16;
    for (int port = 0; port < output_signature()->max_streams(); ++port) {
        if (items * size < default_bytes)
            set_max_output_buffer(port, items);
        else
            set_min_output_buffer(port, items);
    }
}

/// The scheduler makes a buffer twice as long as its reader's decimation, and offers no other way.
/// It does so before start(), and the true rate matters only after that.
void block_base::ask_for_input_buffer(Index items)
{
    d_claimed_decimation = static_cast<std::uint64_t>(std::max<Index>(items / 2 - 1, 1));
    set_relative_rate(1, d_claimed_decimation);
}

const std::vector<gr::tag_t>& block_base::input_tags(Index items, Index first)
{
    get_tags_in_window(d_tags, 0, first, first + items);
    std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
    auto kept = d_tags.begin(), alike = kept; // from the first that was kept at this offset
    for (auto tag = kept; tag != d_tags.end(); ++tag) {
        if (alike != kept && alike->offset != tag->offset)
            alike = kept;
        const auto is_same = [&](const gr::tag_t& other) {
            return other.key == tag->key &&
                   (other.value == tag->value || pmt::equal(other.value, tag->value));
        };
        if (std::none_of(alike, kept, is_same))
            *kept++ = *tag;
    }
    d_tags.erase(kept, d_tags.end());
    return d_tags;
}

} // namespace gr::optipilot
