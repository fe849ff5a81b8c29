// SPDX-License-Identifier: GPL-3.0-or-later
#include "own_functions.h"

#include "core/model/manifold.h"
#include "core/numeric/checks.h"

#include <chrono>

namespace gr::optipilot
{
namespace
{

constexpr std::size_t most_faults = 1024;
/// Ten default frames at 1 MS/s.
constexpr std::chrono::milliseconds longest_quiet_call(25);

/// Returns whether `call` succeeded.
template <typename Call>
bool guarded(const std::string& name, fault_list& faults, Call&& call)
{
    const auto note = [&](const std::string& what, bool slow, bool replaced) {
        if (faults.size() < most_faults)
            faults.push_back(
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

class own_policy final : public forwarding_policy
{
public:
    own_policy(std::unique_ptr<pilot_policy> inner, const antenna_array& array, own_pilots function,
               fault_list& faults)
        : forwarding_policy(std::move(inner)), d_antennas(array.antennas()),
          d_function(std::move(function)), d_faults(faults)
    {
    }

    cmatrix short_pilots(const std::vector<policy_user>& users) override
    {
        std::optional<estimate> predicted;
        if (!users.empty()) {
            const policy_user& user = users[d_designs % users.size()];
            predicted = user.known.predict(static_cast<double>(user.ahead));
            if (predicted->channel.isZero(0.0))
                predicted.reset();
        }
        const Index symbols = affordable_symbols(users);
        cmatrix pilots;
        d_stood_in = !guarded(d_function.name, d_faults, [&] {
            pilots = d_function.call(predicted ? &*predicted : nullptr, symbols);
            if (pilots.rows() != d_antennas || pilots.cols() < 1 || pilots.cols() > symbols)
                refuse("its pilots have shape (", pilots.rows(), ", ", pilots.cols(),
                       "); expected (", d_antennas, ", 1 to ", symbols, ")");
            pilots /= checked_size(pilots, 1e300);
        });
        if (d_stood_in)
            return users.empty() && symbols <= d_antennas ? dft_beams(d_antennas)
                                                          : d_inner->short_pilots(users);
        return pilots * (std::sqrt(static_cast<double>(pilots.cols())) / pilots.norm());
    }

    void issued(Index frame, bool sounding) override
    {
        ++d_designs;
        if (sounding || d_stood_in)
            d_inner->issued(frame, sounding);
    }

    void exchange(archive& all) override
    {
        forwarding_policy::exchange(all);
        all(d_stood_in);
    }

private:
    const Index d_antennas;
    const own_pilots d_function;
    fault_list& d_faults;
    bool d_stood_in = false;
};

class own_belief final : public belief
{
public:
    own_belief(std::unique_ptr<belief> inner, own_estimator function, fault_list& faults)
        : d_inner(std::move(inner)), d_function(std::move(function)), d_faults(faults)
    {
    }

    void configure(const tracker_settings& settings) override { d_inner->configure(settings); }

    estimate absorb(const report& seen) override
    {
        const estimate inner = d_inner->absorb(seen);
        cvector channel;
        const bool good = guarded(d_function.name, d_faults, [&] {
            channel = d_function.call(seen.pilots, seen.observations,
                                      d_previous.size() > 0 ? &d_previous : nullptr);
            if (channel.size() != seen.pilots.rows())
                refuse("its channel has ", channel.size(), " entries; expected ",
                       seen.pilots.rows());
            checked_size(channel, 1e30);
        });
        if (good)
            d_previous = channel;
        if (seen.frame >= d_frame) {
            d_frame = seen.frame;
            d_newest = good ? channel : cvector();
        }
        return good ? with_channel(inner, channel) : inner;
    }

    estimate predict(double ahead) const override
    {
        const estimate inner = d_inner->predict(ahead);
        return d_newest.size() > 0 ? with_channel(inner, d_newest) : inner;
    }

    forecast outlook(double horizon) const override
    {
        if (d_newest.size() == 0)
            return d_inner->outlook(horizon);
        return {d_newest, cvector::Ones(1), cvector::Zero(1), rvector::Zero(1), horizon};
    }

    void hint(const rmatrix& cosines) override { d_inner->hint(cosines); }
    error_map errors(double ahead) const override { return d_inner->errors(ahead); }
    bool can_predict() const override { return d_inner->can_predict(); }
    tracker_state state() const override { return d_inner->state(); }
    std::optional<lock_alarm> alarm() const override { return d_inner->alarm(); }
    rmatrix cosines() const override { return d_inner->cosines(); }

    void exchange(archive& all) override { all(*d_inner, d_previous, d_newest, d_frame); }

private:
    static estimate with_channel(estimate out, const cvector& channel)
    {
        out.channel = channel;
        out.predicted_error = NAN;
        return out;
    }

    const std::unique_ptr<belief> d_inner;
    const own_estimator d_function;
    fault_list& d_faults;
    cvector d_previous, d_newest; // the last good result; that of the newest frame, if it was good
    Index d_frame = -1;
};

} // namespace

std::unique_ptr<pilot_policy> with_own_pilots(std::unique_ptr<pilot_policy> inner,
                                              const antenna_array& array, own_pilots function,
                                              fault_list& faults)
{
    return std::make_unique<own_policy>(std::move(inner), array, std::move(function), faults);
}

std::unique_ptr<belief> with_own_estimator(std::unique_ptr<belief> inner, own_estimator function,
                                           fault_list& faults)
{
    return std::make_unique<own_belief>(std::move(inner), std::move(function), faults);
}

} // namespace gr::optipilot
