// SPDX-License-Identifier: GPL-3.0-or-later
// The sums between the antennas of one polarisation and a box of evenly spaced directions.
#pragma once

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// Bins count along the first axis fastest, and along each as an FFT's do: zero, up, then the
/// negative ones.
struct direction_box {
    std::array<Index, 3> counts{1, 1, 1};
    wave_vector pitch = wave_vector::Ones();

    Index size() const { return counts[0] * counts[1] * counts[2]; }
    double cosine(Index axis, Index step) const
    {
        return static_cast<double>(2 * step < counts[axis] ? step : step - counts[axis]) *
               pitch[axis];
    }
};

/// Its beams f have entries of modulus 1.
class beam_transform
{
public:
    virtual ~beam_transform() = default;

    /// out = fᴴx for each beam
    virtual void forward(const complex* x, cvector& out) = 0;
};

/// FFTs, for antennas on a grid and a box of one period. The phase reference is the first antenna.
std::unique_ptr<beam_transform> make_lattice_transform(const antenna_array& array,
                                                       const direction_box& box);
/// Matrix products, for any array.
std::unique_ptr<beam_transform> make_dense_transform(const antenna_array& array,
                                                     const direction_box& box);

} // namespace gr::optipilot
