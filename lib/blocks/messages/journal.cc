// SPDX-License-Identifier: GPL-3.0-or-later
#include "journal.h"

#include "core/tracking/settings.h"
#include "values.h"

namespace gr::optipilot::formats
{
namespace
{

constexpr std::size_t most_steps = 1 << 16;

namespace word
{
const pmt::pmt_t estimator = pmt::intern("estimator"), skip = pmt::intern("skip"),
                 hint = pmt::intern("hint"), issue = pmt::intern("issue"), lag = pmt::intern("lag"),
                 prior = pmt::intern("prior"), prior_elevations = pmt::intern("prior_elevations"),
                 anchor = pmt::intern("anchor"), restart = pmt::intern("restart"),
                 skim = pmt::intern("skim"), spend = pmt::intern("spend"),
                 steps = pmt::intern("steps"), tracker = pmt::intern("tracker");
} // namespace word

/// Settings by name. It leaves out those that are absent, empty or off.
struct settings_writer {
    using key = const char*;
    pmt::pmt_t out = pmt::make_dict();

    void put(key name, const pmt::pmt_t& value)
    {
        out = pmt::dict_add(out, pmt::intern(name), value);
    }
    void operator()(key name, Index value) { put(name, pmt::from_long(value)); }
    void operator()(key name, std::uint64_t value) { put(name, pmt::from_uint64(value)); }
    void operator()(key name, double value) { put(name, pmt::from_double(value)); }
    void operator()(key name, const std::string& value) { put(name, pmt::intern(value)); }
    void operator()(key name, bool value) { value ? put(name, pmt::PMT_T) : void(); }
    void operator()(key name, const rvector& values)
    {
        if (values.size() > 0)
            put(name, write_reals(values));
    }
    void operator()(key name, const band& ofdm)
    {
        put(name,
            pmt::make_tuple(pmt::from_long(ofdm.subcarriers()), pmt::from_double(ofdm.spacing_hz()),
                            pmt::from_long(ofdm.cyclic_prefix()), pmt::from_long(ofdm.occupied())));
    }
    void operator()(key, const phase_shifters& shifters)
    {
        (*this)("phase_bits", shifters.bits);
        (*this)("chains", shifters.chains);
        (*this)("subarrays", shifters.subarrays);
    }
    template <typename Value>
    void operator()(key name, const std::optional<Value>& value)
    {
        if (value)
            (*this)(name, *value);
    }
};

const char* name_of(method kind)
{
    return kind == method::least_squares ? "least-squares"
           : kind == method::gains_only  ? "gains-only"
           : kind == method::grid        ? "grid"
                                         : "newton";
}

} // namespace

void journal::configure(const tracker_settings& settings)
{
    settings_writer write;
    write.put("strategy",
              pmt::intern(settings.pilots ? settings.pilots->name : to_string(settings.kind)));
    if (settings.estimator)
        write.put("estimator", pmt::intern(settings.estimator->name));
    for_each_tracker_setting(settings, write);
    add({&word::tracker, write.out});
}

void journal::configure(const estimator_settings& settings)
{
    settings_writer write;
    write.put("method", pmt::intern(name_of(settings.kind)));
    write("noise_variance", settings.noise_variance);
    write("search_beamwidths", settings.search_beamwidths);
    add({&word::estimator, write.out});
}

void journal::hint(const directions& paths, Index user)
{
    if (user > 0)
        add({&name::user, nullptr, user});
    if (!paths.elevations.isZero(0.0))
        add({&name::elevations, write_reals(paths.elevations)});
    add({&word::hint, write_azimuths(paths.azimuths)});
}

void journal::anchor(double azimuth, double elevation, Index user)
{
    if (user > 0)
        add({&name::user, nullptr, user});
    add({&word::anchor, write_reals(rvector{{azimuth, elevation}})});
}

void journal::forget_calibration() { add({&word::restart}); }

void journal::request_sounding() { add({&name::sound}); }

void journal::leave(Index user) { add({&name::leave, nullptr, user}); }

void journal::skip() { add({&word::skip}); }

void journal::issue() { add({&word::issue}); }

void journal::skim() { add({&word::skim}); }

void journal::spend(Index symbols) { add({&word::spend, nullptr, symbols}); }

void journal::add(step next)
{
    if (d_steps.size() == most_steps)
        turn_page(); // the gap in the serial numbers shows that steps are missing
    d_steps.push_back(std::move(next));
}

pmt::pmt_t journal::annotate(const pmt::pmt_t& estimate, const pmt::pmt_t& sent,
                             const pmt::pmt_t& feedback, std::optional<Index> lag) const
{
    const pmt::pmt_t steps = pmt::make_vector(d_steps.size(), pmt::PMT_NIL);
    for (std::size_t i = 0; i < d_steps.size(); ++i) {
        const step& one = d_steps[i];
        const pmt::pmt_t value = one.count < 0 ? one.value : pmt::from_long(one.count);
        pmt::vector_set(steps, i,
                        value ? pmt::make_tuple(*one.name, value) : pmt::make_tuple(*one.name));
    }
    pmt::pmt_t out = pmt::acons(word::steps, steps, estimate);
    out = pmt::acons(name::serial, pmt::from_uint64(d_serial), out);
    if (lag)
        out = pmt::acons(word::lag, pmt::from_long(*lag), out);
    const auto pass_on = [&](const pmt::pmt_t& from, const pmt::pmt_t& key, const pmt::pmt_t& as) {
        if (const pmt::pmt_t value = find(from, key))
            out = pmt::acons(as, value, out);
    };
    pass_on(sent, name::azimuths, word::prior);
    pass_on(sent, name::elevations, word::prior_elevations);
    pass_on(feedback, name::user, name::user);
    pass_on(feedback, name::observations, name::observations);
    pass_on(feedback, name::noise_variance, name::reported_noise_variance);
    pass_on(feedback, name::quantization_variance, name::quantization_variance);
    return out;
}

void journal::turn_page()
{
    d_steps.clear();
    ++d_serial;
}

} // namespace gr::optipilot::formats
