// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_base.h"

#include <gnuradio/block_detail.h>

#include <algorithm>

namespace gr::optipilot
{
namespace
{

const pmt::pmt_t system_port = pmt::intern("system");
const pmt::pmt_t done_key = pmt::intern("done");

bool is_done(const pmt::pmt_t& message)
{
    return pmt::is_pair(message) && pmt::eq(pmt::car(message), done_key);
}

int item_size(Index vlen) { return static_cast<int>(vlen * sizeof(gr_complex)); }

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
    set_msg_handler(system_port, [this](const pmt::pmt_t& message) { handle_system(message); });
}

bool block_base::start()
{
    d_dones = 0;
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
    if (total <= 8 || (total & (total - 1)) == 0)
        d_logger->warn("{} ({}: {})", text, counter, total);
}

void block_base::add_input(const pmt::pmt_t& port, handler handle)
{
    message_port_register_in(port);
    set_msg_handler(port, [this, port, handle = std::move(handle)](const pmt::pmt_t& message) {
        attempt("bad_messages", port, [&] { handle(message); });
    });
    d_inputs.push_back(port);
}

bool block_base::drain(const pmt::pmt_t& port)
{
    bool any = false;
    while (const pmt::pmt_t message = delete_head_nowait(port)) {
        dispatch_msg(port, message);
        any = true;
    }
    return any;
}

void block_base::sleep_until_woken()
{
    // An interruption inside work() would leave the buffers locked after an unlock().
    const boost::this_thread::disable_interruption undisturbed;
    tpb_detail& thread = detail()->d_tpb;
    gr::thread::scoped_lock lock(thread.mutex);
    if (!thread.input_changed)
        thread.input_cond.timed_wait(lock, boost::posix_time::milliseconds(10));
    thread.input_changed = false;
}

Index block_base::wide_buffer_items(Index vlen)
{
    constexpr Index bytes = 4 << 20;
    return std::clamp<Index>(bytes / item_size(vlen), 256, 8192);
}

void block_base::ask_for_buffer(Index items)
{
    // A maximum can only shrink the default, and it disables any minimum.
    constexpr Index default_bytes = 1 << 16;
    for (int port = 0; port < output_signature()->max_streams(); ++port) {
        if (items * output_signature()->sizeof_stream_item(port) < default_bytes)
            set_max_output_buffer(port, items);
        else
            set_min_output_buffer(port, items);
    }
}

const std::vector<gr::tag_t>& block_base::input_tags(int items)
{
    get_tags_in_window(d_tags, 0, 0, items);
    std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
    return d_tags;
}

/// The scheduler ends a block without input streams at the first `done`, whatever is still on
/// its way. This waits for the rest, unless nothing at all arrives for a while.
void block_base::handle_system(const pmt::pmt_t& message)
{
    constexpr std::chrono::seconds patience(3);
    if (!is_done(message))
        return system_handler(message);
    ++d_dones;
    if (!is_ending(d_dones))
        return;
    for (auto deadline = clock::now() + patience; clock::now() < deadline; sleep_until_woken()) {
        boost::this_thread::interruption_point();
        while (const pmt::pmt_t other = delete_head_nowait(system_port))
            d_dones += is_done(other);
        for (const pmt::pmt_t& port : d_inputs)
            if (drain(port))
                deadline = clock::now() + patience;
        if (!expects_more(d_dones))
            break;
    }
    system_handler(message);
}

} // namespace gr::optipilot
