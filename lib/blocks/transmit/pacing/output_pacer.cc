// SPDX-License-Identifier: GPL-3.0-or-later
#include "output_pacer.h"

#include "blocks/messages/formats.h"
#include "core/numeric/checks.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <utility>

namespace gr::optipilot
{
namespace
{

/// Samples that may wait for the radio, for each unit of `buffer_length`: at least and at most.
constexpr Index short_queue = 6, long_queue = 32;

/// For a reader to wake and to wake us, on a virtual machine. A shorter wait does not show that the
/// reader sets the pace.
constexpr std::chrono::microseconds longest_wake_up(200);

/// A queue that outgrows the cache costs a trip to memory.
Index queue_length(Index width, Index buffer_length, Index samples_a_unit)
{
    constexpr Index bytes_a_unit = 8192, least = 64;
    check_range("buffer_length", buffer_length, 512, 65536);
    const Index fitting = buffer_length * bytes_a_unit / (width * Index{sizeof(gr_complex)});
    return std::clamp(fitting, least, samples_a_unit * buffer_length);
}

} // namespace

output_pacer::output_pacer(block_base& block, Index width, Index buffer_length)
    : d_block(block), d_queue(queue_length(width, buffer_length, short_queue),
                              queue_length(width, buffer_length, long_queue))
{
    d_block.ask_for_buffer(queue_length(width, buffer_length, long_queue));
}

Index output_pacer::await_room(Index room)
{
    if (!std::exchange(d_knows_readers, true))
        serve_readers();
    const bool waits = !d_queue.has_room(output_waiting());
    const auto began = block_base::clock::now();
    if (waits && !sleep_until_room())
        return 0;
    const bool is_paced = waits && block_base::clock::now() - began > longest_wake_up;
    return std::min(room, d_queue.piece(output_waiting(), is_paced));
}

Index output_pacer::output_waiting() const
{
    const gr::buffer_sptr output = d_block.detail()->output(0);
    const gr::thread::scoped_lock lock(*output->mutex());
    return output->bufsize() - 1 - output->space_available();
}

void output_pacer::serve_readers()
{
    for (int port = 0; port < d_block.detail()->noutputs(); ++port) {
        const gr::buffer_sptr output = d_block.detail()->output(port);
        for (std::size_t k = 0; k < output->nreaders(); ++k) {
            const gr::block_sptr reader = output->reader(k)->link();
            d_queue.serve(std::lround(reader->output_multiple() / reader->relative_rate()) +
                          reader->history());
        }
    }
}

/// Messages wake it too. After a few, the scheduler gets its turn to handle them, or to stop.
bool output_pacer::sleep_until_room()
{
    constexpr int longest_stall = 25; // sleeps in a row
    for (int wakes = 0; wakes < 8; ++wakes) {
        const bool woken = d_block.sleep_until_read();
        if (d_queue.has_room(output_waiting())) {
            d_stalls = 0;
            d_block.drain(formats::name::pilots);
            return true;
        }
        if (!woken && ++d_stalls % longest_stall == 0)
            d_queue.open_wide();
        if (!woken)
            break;
    }
    return false;
}

} // namespace gr::optipilot
