// SPDX-License-Identifier: GPL-3.0-or-later
#include "multipath.h"

#include "checks.h"
#include "manifold.h"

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
    if (paths != d_azimuths.size() || azimuths != d_first_azimuths || each_gain != d_first_gains) {
        d_azimuths = d_first_azimuths = azimuths;
        d_gains = d_first_gains = each_gain;
    }
}

void multipath::advance(double seconds)
{
    for (Index l = 0; l < d_azimuths.size(); ++l) {
        d_gains[l] *= std::polar(1.0, 2.0 * pi * d_doppler_hz[l] * seconds);
        d_azimuths[l] = std::remainder(d_azimuths[l] + d_drift[l] * seconds, 2.0 * pi);
    }
}

rvector multipath::azimuths() const { return azimuths_of(sines_of(d_azimuths)); }

} // namespace gr::optipilot
