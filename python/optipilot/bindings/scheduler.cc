// SPDX-License-Identifier: GPL-3.0-or-later
// What Python cannot find out about GNU Radio's scheduler by itself.
#include "arguments.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/logger.h>
#include <gnuradio/top_block.h>
#include <spdlog/sinks/dist_sink.h>

#include <mutex>

namespace gr::optipilot::bindings
{
namespace
{

/// An exception in a block's start() or work() ends that one thread with a line in the log, and
/// leaves the rest of the flowgraph waiting. This stands before the log's sinks, and keeps such
/// lines while someone watches.
class failure_trap final : public spdlog::sinks::dist_sink_mt
{
public:
    static failure_trap& installed()
    {
        static const auto trap = [] {
            auto made = std::make_shared<failure_trap>();
            const auto backend = std::dynamic_pointer_cast<spdlog::sinks::dist_sink_mt>(
                gr::logging::singleton().default_backend());
            made->set_sinks(backend->sinks());
            backend->set_sinks({made});
            return made;
        }();
        return *trap;
    }

    void watch(bool begins)
    {
        if (gr::logging::singleton().default_level() > gr::log_level::err)
            gr::logging::singleton().set_default_level(gr::log_level::err);
        const std::lock_guard lock(mutex_);
        d_watchers += begins ? 1 : -1;
        if (d_watchers == 0)
            d_failures.clear();
    }

    std::vector<std::string> failures()
    {
        const std::lock_guard lock(mutex_);
        return d_failures;
    }

private:
    void sink_it_(const spdlog::details::log_msg& message) override
    {
        const std::string_view name(message.logger_name.data(), message.logger_name.size());
        if (d_watchers > 0 && name == "thread_body_wrapper" && message.level >= spdlog::level::err)
            d_failures.emplace_back(message.payload.data(), message.payload.size());
        else
            spdlog::sinks::dist_sink_mt::sink_it_(message);
    }

    int d_watchers = 0;
    std::vector<std::string> d_failures;
};

/// A flowgraph's stop() and wait() both touch its threads without a lock, so they must not run at
/// once. Here one thread does both, and a request to stop interrupts its wait.
class waiter
{
public:
    void wait(gr::basic_block& block) const
    {
        auto& graph = dynamic_cast<gr::top_block&>(block);
        gr::thread::thread thread([&graph] {
            try {
                graph.wait();
            } catch (const boost::thread_interrupted&) {
                const boost::this_thread::disable_interruption undisturbed;
                graph.stop();
                graph.wait();
            }
        });
        while (!thread.timed_join(boost::posix_time::milliseconds(10)))
            if (d_stops)
                thread.interrupt();
    }
    void stop() { d_stops = true; }

private:
    std::atomic<bool> d_stops = false;
};

} // namespace

void bind_scheduler(py::module_& module)
{
    py::class_<waiter>(module, "_Waiter")
        .def(py::init<>())
        .def("wait", &waiter::wait, py::call_guard<py::gil_scoped_release>())
        .def("stop", &waiter::stop);
    module.def(
        "watch_threads", [](bool begins) { failure_trap::installed().watch(begins); },
        py::call_guard<py::gil_scoped_release>());
    module.def("thread_failures", [] {
        py::list lines;
        for (const std::string& line :
             without_gil([] { return failure_trap::installed().failures(); }))
            lines.append(py::bytes(line));
        return lines;
    });
    module.def("listeners_have_ended", [](gr::basic_block& block, const std::string& port) {
        const pmt::pmt_t listeners = block.message_subscribers(pmt::intern(port));
        for (pmt::pmt_t rest = listeners; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            const gr::block_sptr other =
                gr::cast_to_block_sptr(global_block_registry.block_lookup(pmt::caar(rest)));
            if (!other || !other->detail() || !(other->finished() || other->detail()->done()))
                return false;
        }
        return pmt::is_pair(listeners);
    });
    module.def("owners_of",
               [](gr::basic_block& block) { return block.weak_from_this().use_count(); });
}

} // namespace gr::optipilot::bindings
