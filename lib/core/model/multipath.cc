// SPDX-License-Identifier: GPL-3.0-or-later
#include "multipath.h"

#include "core/numeric/checks.h"

#include <algorithm>
#include <numeric>

namespace gr::optipilot
{
namespace
{

template <typename Vector>
Vector for_each_path(const char* name, const Vector& values, Index paths, double otherwise)
{
    if (values.size() > 1 && values.size() != paths)
        refuse(name, " has ", values.size(), " entries; expected one for each of the ", paths,
               " azimuths, or one for all");
    check_finite(name, values.template cast<complex>().eval());
    if (values.size() == paths)
        return values;
    return Vector::Constant(paths, values.size() == 1 ? values[0] : otherwise);
}

} // namespace

void multipath::set_paths(const rvector& azimuths, const cvector& gains, const rvector& doppler_hz,
                          const rvector& drift)
{
    check_paths(azimuths);
    const Index paths = azimuths.size();
    const cvector each_gain = for_each_path("gains", gains, paths, 1.0 / std::sqrt(double(paths)));
    const rvector each_doppler_hz = for_each_path("doppler_hz", doppler_hz, paths, 0.0);
    d_drift = for_each_path("drift", drift, paths, 0.0);
    d_doppler_hz = each_doppler_hz;
    if (paths != d_first_azimuths.size() || azimuths != d_first_azimuths ||
        each_gain != d_first_gains) {
        d_first_azimuths = azimuths;
        d_first_gains = each_gain;
        d_paths.clear();
        for (Index l = 0; l < paths; ++l)
            d_paths.push_back({azimuths[l], each_gain[l], l, l});
        d_next_number = paths;
    }
}

void multipath::set_events(const path_events& events)
{
    constexpr double most = 1e9;
    check_between("birth_rate", events.birth_rate, 0.0, most);
    check_between("death_rate", events.death_rate, 0.0, most);
    check_between("blockage_rate", events.blockage_rate, 0.0, most);
    check_positive("blockage_duration_s", events.blockage_duration_s);
    check_between("blockage_depth_db", events.blockage_depth_db, 0.0, 200.0);
    check_range("blocked_paths", events.blocked_paths, 1, path_limit);
    d_events = events;
}

void multipath::set_blockage_db(double blockage_db)
{
    d_blockage_db = check_between("blockage_db", blockage_db, 0.0, 200.0);
}

void multipath::advance(double seconds)
{
    for (path& each : d_paths) {
        const double time = each.pace * seconds;
        each.gain *= std::polar(1.0, 2.0 * pi * d_doppler_hz[each.model] * time);
        each.azimuth = std::remainder(each.azimuth + d_drift[each.model] * time, 2.0 * pi);
    }
    draw_events(seconds);
}

/// In [0, 1). The standard distributions differ from one library to the next.
double multipath::uniform() { return static_cast<double>(d_random() >> 11) * 0x1p-53; }

bool multipath::happens(double rate, double seconds)
{
    return rate > 0.0 && exponential() < rate * seconds;
}

void multipath::draw_events(double seconds)
{
    for (auto each = d_paths.begin(); each != d_paths.end() && d_paths.size() > 1;)
        each = happens(d_events.death_rate, seconds) ? d_paths.erase(each) : each + 1;
    for (double due = d_events.birth_rate * seconds;
         due > 0.0 && Index(d_paths.size()) < path_limit;)
        if ((due -= exponential()) > 0.0)
            d_paths.push_back(new_path());
    if (happens(d_blocked ? 1.0 / d_events.blockage_duration_s : d_events.blockage_rate, seconds))
        d_blocked = !d_blocked;
}

/// Anywhere in a 120° sector, with a Rayleigh gain as strong on average as the paths that were set.
multipath::path multipath::new_path()
{
    const auto models = static_cast<double>(d_first_gains.size());
    const double azimuth = (2.0 * uniform() - 1.0) * pi / 3.0;
    const double amplitude = std::sqrt(exponential() * mean_energy() / models);
    const complex gain = std::polar(amplitude, 2.0 * pi * uniform());
    return {azimuth, gain, d_next_number++, static_cast<Index>(uniform() * models),
            std::cos(pi * uniform())};
}

rvector multipath::azimuths() const
{
    rvector out(d_paths.size());
    for (Index l = 0; l < out.size(); ++l)
        out[l] = d_paths[l].azimuth;
    return out;
}

Eigen::ArrayX<Index> multipath::models() const
{
    return Eigen::ArrayX<Index>::NullaryExpr(d_paths.size(),
                                             [&](Index l) { return d_paths[l].model; });
}

Eigen::ArrayX<Index> multipath::numbers() const
{
    return Eigen::ArrayX<Index>::NullaryExpr(d_paths.size(),
                                             [&](Index l) { return d_paths[l].number; });
}

cvector multipath::gains() const
{
    cvector out(d_paths.size());
    for (Index l = 0; l < out.size(); ++l)
        out[l] = d_paths[l].gain;
    const double loss_db = d_blockage_db + (d_blocked ? d_events.blockage_depth_db : 0.0);
    if (loss_db == 0.0)
        return out;
    // Ranked in single precision, or rounding would pass the blockage around among equal paths.
    const Eigen::VectorXf strength = out.cwiseAbs().cast<float>();
    std::vector<Index> order(d_paths.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return strength[a] > strength[b]; });
    for (Index k = 0; k < std::min(d_events.blocked_paths, out.size()); ++k)
        out[order[k]] *= std::pow(10.0, -loss_db / 20.0);
    return out;
}

} // namespace gr::optipilot
