// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/spectrum.h"
#include "gain_filter.h"

#include <vector>

namespace gr::optipilot
{

/// The channel as a gain with a memory on each of N orthogonal beams, on one carrier. It assumes no
/// plane waves, and so holds what the paths cannot. Vectors run over a grid, and are zero between
/// the beams.
class beam_memory
{
public:
    /// The grid must outlive it.
    explicit beam_memory(const angle_spectrum& grid);

    /// Of the newest estimate.
    double energy() const { return d_energy; }

    struct moments {
        cvector means;
        rvector variances;
    };
    moments predict(const time_step& step) const;
    void advance(const time_step& step);
    void restart(const cvector& amplitudes, double noise_variance);

    /// \param own     what predict() gave
    /// \param values  the beams' gains as one report shows them
    /// \param noises  their variances, clutter included; infinite where the pilots saw nothing
    /// \param clutter the part of the channel that is new in each frame
    void observe(const time_step& step, const moments& own, const cvector& values,
                 const rvector& noises, const rvector& clutter);

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_beams, d_choice, d_energy);
    }

private:
    void realign();

    const angle_spectrum& d_grid;
    std::vector<gain_filter> d_beams;
    model_choice d_choice; // for all beams, of which one alone says too little
    double d_energy = 0.0;
};

/// The share that the beams get of the prediction, where the paths get the rest. It is the share
/// that would have predicted the last reports best, by least squares.
class beam_share
{
public:
    /// \param rich whether a sounding has shown more than a few plane waves
    explicit beam_share(bool rich = false);

    double value() const;
    /// \param gain        how far along the gap from the paths to the beams the report lay, times
    /// \param information the gap's energy in the report, over that of the expected error
    void observe(double gain, double information);

private:
    double d_gain, d_information;
};

} // namespace gr::optipilot
