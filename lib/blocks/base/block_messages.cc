// SPDX-License-Identifier: GPL-3.0-or-later
// How a block_base sends and takes messages, and how it ends.
#include "block_base.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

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

/// Goes through GNU Radio's queue in place of a batch, to wake the block's thread.
const pmt::pmt_t batch_waits = pmt::make_vector(0, pmt::PMT_NIL);
constexpr std::chrono::milliseconds batch_interval(4);

} // namespace

void block_base::add_input(const pmt::pmt_t& port, handler handle, service how)
{
    const auto guarded = [this, port, handle = std::move(handle)](const pmt::pmt_t& message) {
        d_has_heard.store(true, std::memory_order_relaxed);
        attempt("bad_messages", port, [&] { handle(message); });
    };
    message_input& added = d_inputs.emplace_back(message_input{port, guarded, how});
    message_port_register_in(port);
    set_msg_handler(port, [this, &added](const pmt::pmt_t& message) {
        if (message != batch_waits)
            return added.handle(message);
        for (message_input& each : d_inputs)
            while (const pmt::pmt_t next = next_in_batch(each))
                each.handle(next);
    });
}

block_base::message_input* block_base::find_input(const pmt::pmt_t& port)
{
    for (message_input& each : d_inputs)
        if (each.port == port)
            return &each;
    return nullptr;
}

/// GNU Radio would look each listener up by its name for every message.
std::shared_ptr<const block_base::subscriber_list>
block_base::subscribers_of(const pmt::pmt_t& port)
{
    const pmt::pmt_t subscribers = message_subscribers(port);
    const std::lock_guard lock(d_message_mutex);
    std::shared_ptr<const subscriber_list>& known = d_subscriber_lists[port];
    if (known && known->subscribers == subscribers)
        return known;
    subscriber_list found{subscribers, {}};
    for (pmt::pmt_t rest = subscribers; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        gr::basic_block_sptr other;
        try {
            other = global_block_registry.block_lookup(pmt::caar(rest));
        } catch (const std::exception&) { // it went with an earlier flowgraph
            continue;
        }
        auto* ours = dynamic_cast<block_base*>(other.get());
        found.recipients.push_back(
            {other, pmt::cdar(rest), ours, ours ? ours->find_input(pmt::cdar(rest)) : nullptr});
    }
    return known = std::make_shared<const subscriber_list>(std::move(found));
}

void block_base::tell_subscribers(bool running)
{
    const pmt::pmt_t ports = message_ports_out();
    for (std::size_t k = 0; k < pmt::length(ports); ++k) {
        const std::shared_ptr<const subscriber_list> known =
            subscribers_of(pmt::vector_ref(ports, k));
        for (const recipient& each : known->recipients) {
            const gr::basic_block_sptr alive = each.block.lock();
            if (!alive || !each.shortcut)
                continue;
            const std::lock_guard lock(each.ours->d_message_mutex);
            int& senders = each.shortcut->senders;
            senders = std::max(senders + (running ? 1 : -1), 0);
            each.shortcut->abandoned = senders == 0 && (finished() || detail()->done());
        }
    }
}

bool block_base::has_dried_up(const pmt::pmt_t& port)
{
    std::unique_lock lock(d_message_mutex);
    const bool abandoned = find_input(port)->abandoned;
    lock.unlock();
    return abandoned && !has_messages(port);
}

void block_base::publish(const pmt::pmt_t& port, const pmt::pmt_t& message)
{
    const std::shared_ptr<const subscriber_list> known = subscribers_of(port);
    for (const recipient& each : known->recipients) {
        const gr::basic_block_sptr alive = each.block.lock();
        if (alive && each.shortcut)
            each.ours->deliver(*each.shortcut, message);
        else if (alive)
            alive->_post(each.port, message);
    }
}

void block_base::deliver(message_input& to, const pmt::pmt_t& message)
{
    thread_local int depth = 0; // blocks that are wired in a ring must not call each other forever
    if (to.how == service::senders_thread && depth < 4) {
        ++depth;
        to.handle(message);
        --depth;
        return;
    }
    if (to.how != service::in_batches)
        return _post(to.port, message);
    std::unique_lock lock(d_message_mutex);
    to.batch.push_back(message);
    const clock::time_point now = clock::now();
    if (d_batching && now - to.woken < batch_interval)
        return;
    to.woken = now;
    lock.unlock();
    _post(to.port, batch_waits);
}

pmt::pmt_t block_base::next_in_batch(message_input& from)
{
    const std::lock_guard lock(d_message_mutex);
    if (from.batch.empty())
        return nullptr;
    pmt::pmt_t next = std::move(from.batch.front());
    from.batch.pop_front();
    return next;
}

pmt::pmt_t block_base::next_message(const pmt::pmt_t& port)
{
    while (pmt::pmt_t queued = delete_head_nowait(port))
        if (queued != batch_waits)
            return queued;
    return next_in_batch(*find_input(port));
}

bool block_base::has_messages(const pmt::pmt_t& port)
{
    if (!empty_p(port))
        return true;
    const std::lock_guard lock(d_message_mutex);
    return !find_input(port)->batch.empty();
}

bool block_base::drain(const pmt::pmt_t& port)
{
    bool any = false;
    for (message_input& from = *find_input(port); const pmt::pmt_t message = next_message(port);
         any = true)
        from.handle(message);
    return any;
}

const pmt::pmt_t& block_base::linger_request()
{
    static const pmt::pmt_t request = pmt::cons(done_key, pmt::from_long(1));
    return request;
}

/// The scheduler ends a block without input streams at the first `done`, whatever is still on
/// its way. This waits for the rest, unless nothing at all arrives for a while.
void block_base::handle_system(const pmt::pmt_t& message)
{
    constexpr std::chrono::seconds patience(3), patience_with_nobody(1);
    if (!is_done(message))
        return system_handler(message);
    const bool lingers = message == linger_request();
    d_dones += !lingers;
    if (!lingers && !is_ending(d_dones))
        return;
    for (auto deadline = clock::now() + (lingers && !d_has_heard ? patience_with_nobody : patience);
         clock::now() < deadline; sleep_until_woken()) {
        boost::this_thread::interruption_point();
        while (const pmt::pmt_t other = delete_head_nowait(system_port))
            d_dones += is_done(other) && other != linger_request();
        for (const message_input& each : d_inputs)
            if (drain(each.port))
                deadline = clock::now() + patience;
        if (d_dones > 0 && !expects_more(d_dones))
            break;
    }
    system_handler(message);
}

} // namespace gr::optipilot
