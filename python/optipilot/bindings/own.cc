// SPDX-License-Identifier: GPL-3.0-or-later
#include "own.h"

#include "core/model/user_checks.h"
#include "core/tracking/settings.h"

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
    caller(value function, const antenna_array& array, double patience_s)
        : d_box(std::make_shared<mailbox>()), d_patience(patience_s)
    {
        d_bell = function.attr("serve")(to_python(array), d_box).cast<int>();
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

own_pilots to_own_pilots(value function, const antenna_array& array, double patience_s)
{
    const auto call = std::make_shared<const caller>(function, array, patience_s);
    return {function.attr("name").cast<std::string>(),
            [call](const estimate* predicted, Index symbols) {
                return (*call)([predicted = copy_of(predicted), symbols] {
                    return py::make_tuple<py::return_value_policy::copy>(predicted, symbols);
                });
            }};
}

own_estimator to_own_estimator(value function, const antenna_array& array, double patience_s)
{
    const auto call = std::make_shared<const caller>(function, array, patience_s);
    return {function.attr("name").cast<std::string>(),
            [call](const cmatrix& pilots, const cvector& observations, const cvector* previous) {
                return cvector((*call)([pilots, observations, previous = copy_of(previous)] {
                                   return py::make_tuple(cmatrix(pilots), cvector(observations),
                                                         std::optional(previous));
                               }).reshaped());
            }};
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
    for (const py::handle entry : entries(kind, estimator, compare)) {
        tracker_settings settings = common;
        const py::object pilots = entry.attr("strategy"), estimates = entry.attr("estimator");
        if (py::isinstance<py::str>(pilots))
            settings.kind = to<strategy>("strategy", pilots);
        else
            settings.pilots = to_own_pilots(pilots, array, patience);
        if (!estimates.is_none())
            settings.estimator = to_own_estimator(estimates, array, patience);
        out.push_back({compare.is_none() ? "" : entry.attr("name").cast<std::string>(), settings});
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
             [](mailbox& self, value result) { self.finish(to_matrix("its result", result), ""); })
        .def("fail", [](mailbox& self, const std::string& cause) { self.finish({}, cause); });
}

} // namespace gr::optipilot::bindings
