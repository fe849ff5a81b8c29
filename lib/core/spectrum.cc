// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum.h"

namespace gr::optipilot
{

angle_spectrum::angle_spectrum(const ula& array) : d_array(array)
{
    Index bins = 4;
    while (bins < 4 * array.antennas())
        bins *= 2;
    d_padded.setZero(bins);
    d_transform.resize(bins);
}

double angle_spectrum::sine(Index bin) const
{
    const Index centred = 2 * bin < size() ? bin : bin - size();
    return static_cast<double>(centred) / (static_cast<double>(size()) * d_array.spacing());
}

rvector angle_spectrum::power(const cvector& vector)
{
    d_padded.head(vector.size()) = vector;
    d_fft.fwd(d_transform.data(), d_padded.data(), size());
    return d_transform.cwiseAbs2() / static_cast<double>(d_array.antennas());
}

Index angle_spectrum::peak(const rvector& power) const
{
    Index best = 0;
    for (Index bin = 1; bin < size(); ++bin)
        if (power[bin] > power[best] && std::abs(sine(bin)) <= 1.0)
            best = bin;
    return best;
}

} // namespace gr::optipilot
