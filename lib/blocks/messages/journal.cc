// SPDX-License-Identifier: GPL-3.0-or-later
#include "journal.h"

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
                 serial = pmt::intern("serial"), skim = pmt::intern("skim"),
                 spend = pmt::intern("spend"), steps = pmt::intern("steps"),
                 tracker = pmt::intern("tracker");
} // namespace word

/// Leaves out what is not set.
pmt::pmt_t settings_of(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t out = pmt::make_dict();
    for (const auto& [key, value] : entries)
        if (value)
            out = pmt::dict_add(out, pmt::intern(key), value);
    return out;
}

const char* name_of(method kind)
{
    return kind == method::least_squares ? "least-squares"
           : kind == method::gains_only  ? "gains-only"
           : kind == method::grid        ? "grid"
                                         : "newton";
}

pmt::pmt_t real_if_set(std::optional<double> value)
{
    return value ? pmt::from_double(*value) : nullptr;
}

} // namespace

void journal::configure(const tracker_settings& settings)
{
    const auto period = settings.reacquire_every;
    const std::optional<phase_shifters>& shifters = settings.shifters;
    const std::optional<band>& ofdm = settings.ofdm;
    const pmt::pmt_t its_band = ofdm ? pmt::make_tuple(pmt::from_long(ofdm->subcarriers()),
                                                       pmt::from_double(ofdm->spacing_hz()),
                                                       pmt::from_long(ofdm->cyclic_prefix()),
                                                       pmt::from_long(ofdm->occupied()))
                                     : nullptr;
    add({&word::tracker,
         settings_of(
             {{"strategy",
               pmt::intern(settings.pilots ? settings.pilots->name : to_string(settings.kind))},
              {"estimator", settings.estimator ? pmt::intern(settings.estimator->name) : nullptr},
              {"band", its_band},
              {"self_calibration", settings.self_calibrates ? pmt::PMT_T : nullptr},
              {"phase_bits", shifters ? pmt::from_long(shifters->bits) : nullptr},
              {"chains", shifters ? pmt::from_long(shifters->chains) : nullptr},
              {"subarrays", shifters && shifters->subarrays ? pmt::PMT_T : nullptr},
              {"users", settings.users > 1 ? pmt::from_long(settings.users) : nullptr},
              {"seed", settings.seed ? pmt::from_uint64(settings.seed) : nullptr},
              {"noise_variance", real_if_set(settings.noise_variance)},
              {"pilot_budget", pmt::from_long(settings.pilot_budget)},
              {"reacquire_every", period ? pmt::from_long(*period) : nullptr}})});
}

void journal::configure(const estimator_settings& settings)
{
    add({&word::estimator,
         settings_of({{"method", pmt::intern(name_of(settings.kind))},
                      {"noise_variance", real_if_set(settings.noise_variance)},
                      {"search_beamwidths", pmt::from_double(settings.search_beamwidths)}})});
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
    out = pmt::acons(word::serial, pmt::from_uint64(d_serial), out);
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
    return out;
}

void journal::turn_page()
{
    d_steps.clear();
    ++d_serial;
}

} // namespace gr::optipilot::formats
