// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

#include <atomic>
#include <chrono>
#include <deque>
#include <functional>
#include <mutex>

namespace gr::optipilot
{

/// A signature of one port of complex vectors.
gr::io_signature::sptr complex_port(Index vlen = 1);
gr::io_signature::sptr optional_complex_port(Index vlen = 1);
/// One port of vectors, or with `streams` a port for each antenna.
gr::io_signature::sptr array_ports(Index antennas, bool streams);
gr::io_signature::sptr no_ports();

/// Whether to log the fault that brought a counter to `total`: the first few, and then ever fewer.
constexpr bool is_worth_logging(std::int64_t total)
{
    return total <= 8 || (total & (total - 1)) == 0;
}

/// What all our blocks share: counters, handlers that cannot kill their thread, and an end that
/// loses no message. A block's parts are members that use these through a reference to it.
class block_base : virtual public gr::block, virtual public counted
{
public:
    std::map<std::string, std::int64_t> counters() const override;

    /// When this block has run to its end, `follower` ends too, once its messages have dried up. A
    /// block whose inputs are all unconnected would otherwise keep the flowgraph running.
    void take_along(const gr::basic_block_sptr& follower) { d_follower = follower; }

    using clock = std::chrono::steady_clock;
    using handler = std::function<void(const pmt::pmt_t&)>;

    using gr::block::add_item_tag;

    void declare_counters(std::initializer_list<const char*> names);
    std::int64_t count(std::string_view counter, std::int64_t change = 1);
    /// Counts, and logs the first few times and ever more rarely after that.
    void complain(std::string_view counter, const std::string& text);

    void warn(const std::string& text) const { d_logger->warn("{}", text); }

    /// Runs `action`. If it throws, the tag or message is logged, counted and skipped.
    template <typename Action>
    bool attempt(std::string_view counter, const pmt::pmt_t& name, Action&& action)
    {
        try {
            action();
            return true;
        } catch (const std::exception& error) {
            complain(counter, "skipped '" + pmt::write_string(name) + "': " + error.what());
            return false;
        }
    }

    /// How a port takes messages from our own blocks. Waking a thread costs more than most of our
    /// messages do. Those from any other block always go through GNU Radio's queue.
    enum class service {
        own_thread,
        senders_thread, ///< for a handler that is short and thread-safe
        /// While the block is batching, it wakes for these at most every few milliseconds. The
        /// last wait until it drains the port, or ends.
        in_batches
    };
    void add_input(const pmt::pmt_t& port, handler handle, service how = service::own_thread);
    void set_batching(bool batching) { d_batching = batching; }
    /// message_port_pub(), with those shortcuts. For any thread.
    void publish(const pmt::pmt_t& port, const pmt::pmt_t& message);
    /// Whether anything is connected to this output, so that its message is worth writing.
    bool is_heard(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }
    /// Handles what waits on `port` now. Returns whether anything did.
    bool drain(const pmt::pmt_t& port);
    /// Takes the next message that waits on `port` unhandled, or returns a null pointer.
    pmt::pmt_t next_message(const pmt::pmt_t& port);
    bool has_messages(const pmt::pmt_t& port);
    /// Whether those of our blocks that feed `port` have run to their ends, and all is handled.
    bool has_dried_up(const pmt::pmt_t& port);

    /// Sleeps until a message or a neighbour wakes the block. A block that returns 0 from work()
    /// with input at hand is called again at once, and would spin.
    void sleep_until_woken();
    /// The same for a reader of the output. Returns false if nothing happened for a while.
    bool sleep_until_read();

    /// For a block without stream inputs that is about to return 0. The scheduler would let it
    /// sleep for 250 ms, even if it has just been woken.
    void stay_awake();

    /// The default 64 KiB holds only 128 items of 64 antennas, and starves the stream.
    void ask_for_wide_buffer(Index vlen) { set_min_output_buffer(0, wide_buffer_items(vlen)); }
    static Index wide_buffer_items(Index vlen);

    /// Buffers of this size on every output, whether that is more or less than the default.
    void ask_for_buffer(Index items);
    /// Enlarges the buffer before a block whose tags keep their offsets, or are placed by hand.
    void ask_for_input_buffer(Index items);

    /// The tags on `items` input items, from the `first` that is unread, in order. Those that are
    /// repeated, as after a Streams to Vector block, come once.
    const std::vector<gr::tag_t>& input_tags(Index items, Index first = 0);

    /// Whether no input is left, and none will come.
    bool input_has_ended() const;

protected:
    /// \param counters their names, beside `bad_messages` and `bad_tags`
    explicit block_base(std::initializer_list<const char*> counters = {});

    /// Each block connected to our inputs says `done` when it ends, without saying who it is.
    /// Given how many have: whether that ends our work, and whether more may still arrive.
    virtual bool is_ending(int /*dones*/) const { return true; }
    virtual bool expects_more(int /*dones*/) { return false; }

    /// Guards whatever a setter shares with the block's thread.
    mutable std::mutex d_mutex;

    bool start() override;
    bool stop() override;

private:
    struct message_input {
        pmt::pmt_t port;
        handler handle;
        service how;
        std::deque<pmt::pmt_t> batch = {};
        clock::time_point woken = {};
        int senders = 0;        // of ours, that are running
        bool abandoned = false; // the last of them has run to its end
    };
    struct recipient {
        std::weak_ptr<gr::basic_block> block;
        pmt::pmt_t port;
        block_base* ours; // or null, like the next
        message_input* shortcut;
    };
    struct subscriber_list {
        pmt::pmt_t subscribers; // as GNU Radio lists them
        std::vector<recipient> recipients;
    };

    message_input* find_input(const pmt::pmt_t& port);
    std::shared_ptr<const subscriber_list> subscribers_of(const pmt::pmt_t& port);
    void tell_subscribers(bool running);
    void deliver(message_input& to, const pmt::pmt_t& message);
    pmt::pmt_t next_in_batch(message_input& from);
    static const pmt::pmt_t& linger_request();
    void handle_system(const pmt::pmt_t& message);

    mutable std::mutex d_counter_mutex;
    std::map<std::string, std::int64_t, std::less<>> d_counters;
    std::deque<message_input> d_inputs;
    std::mutex d_message_mutex; // for the batches and the subscriber lists
    std::map<pmt::pmt_t, std::shared_ptr<const subscriber_list>> d_subscriber_lists;
    std::atomic<bool> d_batching = false, d_has_heard = false;
    std::vector<gr::tag_t> d_tags;
    int d_dones = 0;
    std::weak_ptr<gr::basic_block> d_follower;
    std::uint64_t d_claimed_decimation = 1;
};

/// Makes one item for each that it takes. gr::sync_block cannot share its base with block_base.
class one_to_one_block : public block_base
{
public:
    int general_work(int items, gr_vector_int&, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final
    {
        const int done = work(items, inputs, outputs);
        if (done > 0)
            consume_each(done);
        return done;
    }

protected:
    using block_base::block_base;
    virtual int work(int items, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) = 0;
};

} // namespace gr::optipilot
