// SPDX-License-Identifier: GPL-3.0-or-later
#include "own_methods.h"

#include "core/model/manifold.h"
#include "settings.h"

#include <chrono>

namespace gr::optipilot
{
namespace
{

constexpr std::size_t most_faults = 1024;
/// Ten default frames at 1 MS/s.
constexpr std::chrono::milliseconds longest_quiet_call(25);
/// The reports over which the noise is averaged, so that the observations' scale stays steady.
constexpr Index noise_reports = 64;

/// Its largest part. Messages carry single precision.
double checked_size(const Eigen::Ref<const cmatrix>& result, double limit)
{
    if (!result.allFinite())
        refuse("its result is not finite");
    const double size =
        std::max(result.real().cwiseAbs().maxCoeff(), result.imag().cwiseAbs().maxCoeff());
    if (size == 0.0)
        refuse("its result is all zeros");
    return check_between("its result's largest part", size, 1.0 / limit, limit);
}

void check_pilot_shape(const cmatrix& pilots, Index antennas, Index symbols)
{
    if (pilots.rows() != antennas || pilots.cols() < 1 || pilots.cols() > symbols)
        refuse("its pilots have shape (", pilots.rows(), ", ", pilots.cols(), "); expected (",
               antennas, ", 1 to ", symbols, ")");
}

void check_channel_size(const cvector& channel, Index antennas, Index subcarriers)
{
    if (channel.size() != antennas && channel.size() != antennas * subcarriers)
        refuse("its channel has ", channel.size(), " entries; expected ", antennas,
               subcarriers > 1 ? text(", or that on each of ", subcarriers, " subcarriers") : "");
}

Index subcarriers_in(const tracker_settings& settings)
{
    return settings.ofdm ? settings.ofdm->subcarriers() : 1;
}

template <typename Function>
auto function_of(const Function& all, Index user)
{
    return user > 0 && user <= Index(all.further_users.size()) ? all.further_users[user - 1]
                                                               : all.call;
}

/// A pilot function as a method. It goes by the tracker's prediction.
struct pilot_function final : method_instance {
    pilot_function(decltype(own_pilots::call) given, const own_methods::request& asked)
        : call(std::move(given)), next(asked)
    {
    }

    cmatrix pilots(Index) override { return call(next.predicted, next.symbols); }
    void update(Index, const cmatrix&, const cvector&) override {}
    cvector predict(Index) override { return {}; }

    const decltype(own_pilots::call) call;
    const own_methods::request& next;
};

/// An estimator function as a method. It predicts its newest result.
struct estimator_function final : method_instance {
    estimator_function(decltype(own_estimator::call) given, Index count)
        : call(std::move(given)), subcarriers(count)
    {
    }

    cmatrix pilots(Index) override { return {}; }

    void update(Index frame, const cmatrix& pilots, const cvector& observations) override
    {
        auto& [kept_frame, kept] = frame >= newest.first ? newest : overtaken;
        kept_frame = frame;
        kept = cvector();
        const cvector channel =
            call(pilots, observations, previous.size() > 0 ? &previous : nullptr);
        check_channel_size(channel, pilots.rows(), subcarriers);
        checked_size(channel, 1e30);
        kept = previous = channel;
    }

    cvector predict(Index frame) override
    {
        return (frame < newest.first && frame == overtaken.first ? overtaken : newest).second;
    }

    const decltype(own_estimator::call) call;
    const Index subcarriers;
    cvector previous;                                            // the last good result
    std::pair<Index, cvector> newest{-1, {}}, overtaken{-1, {}}; // frames, and any good result
};

} // namespace

own_methods::own_methods(const antenna_array& array, const tracker_settings& settings,
                         std::vector<function_fault>& faults)
    : d_antennas(array.antennas()), d_settings(settings), d_faults(faults), d_users(settings.users),
      d_filler(random_beams(d_antennas, 1, 0x66696c6c))
{
}

/// Returns whether `call` succeeded.
template <typename Call>
bool own_methods::guarded(const std::string& name, Call&& call)
{
    const auto note = [&](const std::string& what, bool slow, bool replaced) {
        if (d_faults.size() < most_faults)
            d_faults.push_back(
                {text(name, ": ", what, replaced ? "; the tracker's own result stands in" : ""),
                 slow, replaced});
        return !replaced;
    };
    const auto began = std::chrono::steady_clock::now();
    try {
        call();
    } catch (const out_of_patience& error) {
        return note(error.what(), true, true);
    } catch (const std::exception& error) {
        return note(error.what(), false, true);
    }
    const auto took = std::chrono::steady_clock::now() - began;
    return took <= longest_quiet_call ||
           note(text("it took ", took / std::chrono::milliseconds(1), " ms, which delays the loop"),
                true, false);
}

std::shared_ptr<method_instance> own_methods::make(const method_factory& factory, Index user) const
{
    return factory(
        {user, method_symbols(d_antennas, d_settings), d_settings.noise_variance.value_or(1.0)});
}

void own_methods::renew(Index user)
{
    const auto& [pilots, estimator] = std::tie(d_settings.pilots, d_settings.estimator);
    instances& own = d_users[user] = {};
    if (estimator)
        own.estimator = estimator->method
                            ? make(*estimator->method, user)
                            : std::make_shared<estimator_function>(function_of(*estimator, user),
                                                                   subcarriers_in(d_settings));
    if (pilots && pilots->method)
        own.pilots = runs_one_method(d_settings) ? own.estimator : make(*pilots->method, user);
    renew_pilot_functions();
}

void own_methods::renew_pilot_functions()
{
    const auto& pilots = d_settings.pilots;
    for (Index user = 0; user < Index(d_users.size()); ++user)
        if (!pilots || !pilots->method)
            d_users[user].pilots =
                pilots ? std::make_shared<pilot_function>(function_of(*pilots, user), next)
                       : nullptr;
}

std::optional<cmatrix> own_methods::pilots(Index user)
{
    const bool is_method = d_settings.pilots->method != nullptr;
    cmatrix out;
    const bool good = guarded(d_settings.pilots->name, [&] {
        out = d_users[user].pilots->pilots(next.frame);
        if (is_method && out.cols() == 0) // a frame needs a pilot, or it would have no report
            out = d_filler;
        check_pilot_shape(out, d_antennas,
                          is_method ? longest_method_pilots(d_antennas, d_settings) : next.symbols);
        out /= checked_size(out, 1e300);
    });
    if (!good)
        return std::nullopt;
    return out * (std::sqrt(static_cast<double>(out.cols())) / out.norm());
}

void own_methods::update(Index user, Index frame, const cmatrix& pilots,
                         const cvector& observations, double noise_variance)
{
    instances& own = d_users[user];
    if (!d_settings.noise_variance && noise_variance > 0.0 && std::isfinite(noise_variance))
        own.log_noise += (std::log(noise_variance) - own.log_noise) /
                         double(std::min(++own.reports, noise_reports));
    const bool is_filler = pilots.cols() == 1 && pilots.normalized().isApprox(d_filler, 0.1);
    const auto tell = [&](const auto& given, method_instance& instance) {
        if (!(given.method && is_filler))
            guarded(given.name, [&] {
                instance.update(frame, pilots,
                                observations / (given.method ? own.deviation() : 1.0));
            });
    };
    if (own.estimator)
        tell(*d_settings.estimator, *own.estimator);
    if (own.pilots && own.pilots != own.estimator)
        tell(*d_settings.pilots, *own.pilots);
}

std::optional<cvector> own_methods::predict(Index user, Index frame)
{
    const instances& own = d_users[user];
    const Index subcarriers = subcarriers_in(d_settings);
    cvector out;
    const bool good = own.estimator && guarded(d_settings.estimator->name, [&] {
                          out = own.estimator->predict(frame);
                          if (out.size() > 0)
                              check_channel_size(out, d_antennas, subcarriers);
                          if (!out.isZero(0.0))
                              checked_size(out, 1e30);
                      });
    if (!good || out.size() == 0)
        return std::nullopt;
    if (d_settings.estimator->method)
        out *= own.deviation();
    return out.replicate(d_antennas * subcarriers / out.size(), 1);
}

void own_methods::exchange(Index user, archive& all)
{
    if (has_method(d_settings))
        refuse("a tracker that runs a method's class cannot be copied");
    if (auto* adapted = static_cast<estimator_function*>(d_users[user].estimator.get()))
        all(adapted->previous, adapted->newest);
}

} // namespace gr::optipilot
