// SPDX-License-Identifier: GPL-3.0-or-later
#include "own.h"

#include "core/model/user_checks.h"
#include "core/tracking/settings.h"

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <unistd.h>

namespace gr::optipilot::bindings
{
namespace
{

/// Carries one call at a time to the Python thread that serves a function, and its result back.
///
/// A tracker's thread never takes the interpreter lock. So it can give up on a function that hangs,
/// and neither a stop nor the interpreter's exit waits for it.
class mailbox
{
public:
    /// Makes the function's arguments, under the interpreter lock.
    using request = std::function<py::tuple()>;

    /// Returns false while an earlier call is still at work.
    bool post(request arguments)
    {
        const std::lock_guard lock(d_mutex);
        if (std::exchange(d_busy, true))
            return false;
        d_request = std::move(arguments);
        return true;
    }

    cmatrix await(std::chrono::duration<double> patience)
    {
        std::unique_lock lock(d_mutex);
        if (!d_done.wait_for(lock, patience, [&] { return !d_busy; }))
            throw out_of_patience(text("it has not returned after ", patience.count(), " s"));
        if (!d_failure.empty())
            refuse(d_failure);
        return std::move(d_result);
    }

    py::tuple take()
    {
        std::unique_lock lock(d_mutex);
        const request arguments = std::move(d_request);
        lock.unlock();
        return arguments();
    }

    void finish(cmatrix result, std::string failure)
    {
        const std::lock_guard lock(d_mutex);
        d_result = std::move(result);
        d_failure = std::move(failure);
        d_busy = false;
        d_done.notify_one();
    }

private:
    std::mutex d_mutex;
    std::condition_variable d_done;
    request d_request;
    cmatrix d_result;
    std::string d_failure;
    bool d_busy = false;
};

/// The tracker's end. A byte in a pipe wakes the thread, which ends when the pipe closes.
class caller
{
public:
    caller(value function, double patience_s)
        : d_box(std::make_shared<mailbox>()), d_patience(patience_s)
    {
        d_bell = py::module_::import("gnuradio.optipilot._own")
                     .attr("serve")(function, d_box)
                     .cast<int>();
    }
    caller(const caller&) = delete;
    caller& operator=(const caller&) = delete;
    ~caller() { close(d_bell); }

    cmatrix operator()(mailbox::request arguments) const
    {
        if (!d_box->post(std::move(arguments)))
            throw out_of_patience("it has still not returned from an earlier call");
        if (write(d_bell, "!", 1) != 1)
            d_box->finish({}, "its thread has ended");
        return d_box->await(d_patience);
    }

private:
    const std::shared_ptr<mailbox> d_box;
    const std::chrono::duration<double> d_patience;
    int d_bell;
};

template <typename Value>
std::optional<Value> copy_of(const Value* given)
{
    return given ? std::optional(*given) : std::nullopt;
}

using shared_caller = std::shared_ptr<const caller>;

void bind_call(decltype(own_pilots::call)& out, shared_caller call)
{
    out = [call](const estimate* predicted, Index symbols) {
        return (*call)([predicted = copy_of(predicted), symbols] {
            return py::make_tuple<py::return_value_policy::copy>(predicted, symbols);
        });
    };
}

void bind_call(decltype(own_estimator::call)& out, shared_caller call)
{
    out = [call](const cmatrix& pilots, const cvector& observations, const cvector* previous) {
        return cvector((*call)([pilots, observations, previous = copy_of(previous)] {
                           return py::make_tuple(cmatrix(pilots), cvector(observations),
                                                 std::optional(previous));
                       }).reshaped());
    };
}

/// Each call says which instance it is for. The Python thread makes that one when it first hears of
/// it, since a tracker may be configured while the interpreter lock is held.
class python_method final : public method_instance
{
public:
    python_method(shared_caller call, const method_setup& setup)
        : d_call(std::move(call)), d_setup(++made, setup.symbols, setup.noise_variance)
    {
    }

    cmatrix pilots(Index frame) override { return call("pilots", frame); }
    void update(Index frame, const cmatrix& pilots, const cvector& observations) override
    {
        call("update", frame, pilots, observations);
    }
    cvector predict(Index frame) override { return call("predict", frame).reshaped(); }

private:
    template <typename... Values>
    cmatrix call(const char* name, const Values&... values) const
    {
        return (*d_call)([setup = d_setup, name, values...] {
            return py::make_tuple(setup, name, Values(values)...);
        });
    }

    static inline std::atomic<Index> made = 0;
    const shared_caller d_call;
    const std::tuple<Index, Index, double> d_setup;
};

/// From each user's copy of a function or of a class.
template <typename Function>
Function to_own(const std::vector<py::object>& copies, const antenna_array& array,
                const tracker_settings& common, double patience_s)
{
    Function out{copies[0].attr("name").cast<std::string>(), {}};
    const bool is_class = copies[0].attr("is_class").cast<bool>();
    std::vector<shared_caller> calls;
    for (const py::object& each : copies)
        calls.push_back(std::make_shared<const caller>(
            each.attr("bound")(to_python(array), method_symbols(array.antennas(), common),
                               common.noise_variance.value_or(1.0), common.ofdm),
            patience_s));
    if (is_class)
        out.method = std::make_shared<const method_factory>([calls](const method_setup& setup) {
            return std::make_unique<python_method>(calls.at(setup.user), setup);
        });
    for (std::size_t user = 0; !is_class && user < calls.size(); ++user)
        bind_call(user == 0 ? out.call : out.further_users.emplace_back(), calls[user]);
    return out;
}

} // namespace

std::vector<named_settings> to_strategies(const antenna_array& array,
                                          const tracker_settings& common, value kind,
                                          value estimator, value compare, value patience_s)
{
    const double patience =
        check_between("patience_s", to_real("patience_s", patience_s), 1e-3, 1e6);
    std::vector<named_settings> out;
    const py::object entries = py::module_::import("gnuradio.optipilot._own").attr("entries");
    for (const py::handle copies : entries(kind, estimator, compare, common.users)) {
        std::vector<py::object> pilots, estimates;
        for (const py::handle entry : copies) {
            pilots.push_back(entry.attr("strategy"));
            estimates.push_back(entry.attr("estimator"));
        }
        tracker_settings settings = common;
        if (py::isinstance<py::str>(pilots[0]))
            settings.kind = to<strategy>("strategy", pilots[0]);
        else
            settings.pilots = to_own<own_pilots>(pilots, array, common, patience);
        if (estimates[0].is(pilots[0]))
            settings.estimator = {settings.pilots->name, {}, {}, settings.pilots->method};
        else if (!estimates[0].is_none())
            settings.estimator = to_own<own_estimator>(estimates, array, common, patience);
        const auto name = copies[py::int_(0)].attr("name").cast<std::string>();
        out.push_back({compare.is_none() ? "" : name, settings});
    }
    return out;
}

std::vector<named_settings> to_strategies(const antenna_array& array, value settings)
{
    const settings_reader read(settings);
    const py::dict& given = read.given;
    if (given["pilot_budget"].is_none() && !given["band"].is_none())
        throw py::value_error("pilot_budget is None; with a band, expected resource elements");
    const Index users = check_range("users", to_integer("users", given["users"]), 1, user_limit);
    given["pilot_budget"] = to_budget(given["pilot_budget"], array.antennas(), users);
    tracker_settings common;
    for_each_tracker_setting(common, read);
    return to_strategies(array, common, given["strategy"], given["estimator"], given["compare"],
                         given["patience_s"]);
}

void bind_own(py::module_& module)
{
    py::class_<mailbox, std::shared_ptr<mailbox>>(module, "_Mailbox")
        .def("take", &mailbox::take)
        .def("answer",
             [](mailbox& self, value result) {
                 self.finish(result.is_none() ? cmatrix() : to_matrix("its result", result), "");
             })
        .def("fail", [](mailbox& self, const std::string& cause) { self.finish({}, cause); });
}

} // namespace gr::optipilot::bindings
