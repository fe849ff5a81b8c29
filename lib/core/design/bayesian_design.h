// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's design for a fixed length, and for a channel that is partly known already.
#pragma once

#include "core/model/spectrum.h"
#include "error_map.h"

#include <gnuradio/optipilot/core/design.h>

namespace gr::optipilot
{

struct design_user {
    error_map errors;
    double weight;  ///< of its error, counted in its own noise variances
    bool searching; ///< use every place, to sweep for a channel that was lost
};

/// Plans frame after frame, and remembers where its pilots have not looked for long.
class bayesian_design
{
public:
    explicit bayesian_design(const antenna_array& array);

    /// At most `most_beams` beams with this energy in all, for the least weighted sum of the users'
    /// errors. Large errors, which one symbol shows above the noise, get orthogonal beams in the
    /// variation space. Small ones cannot disturb each other, and share the other beams. Some
    /// energy searches for new paths.
    /// \param in_flight frames whose pilots have been sent, and whose reports are still to come
    cmatrix plan(const std::vector<design_user>& users, strategy kind, Index most_beams,
                 double energy, Index in_flight, std::uint64_t seed);
    /// The latest plan has been sent.
    void commit();

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_ages, d_search_ages, d_coverage, d_search_weights);
    }

private:
    cvector probe(Index arms);

    const antenna_array& d_array;
    angle_spectrum d_grid;
    rvector d_ages;                       // frames since each direction was lit
    rvector d_search_ages;                // the same, counted faster where energy tends to be
    rvector d_coverage, d_search_weights; // of the latest plan
};

} // namespace gr::optipilot
