// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/path_events.h>

#include <random>
#include <vector>

namespace gr::optipilot
{

/// Plane waves whose gains turn by Doppler and whose azimuths drift. They are born, die and are
/// blocked. The setters change nothing if they throw.
class multipath
{
public:
    explicit multipath(std::uint64_t seed) : d_random(seed) {}

    /// Each list after `azimuths` has a value for each path, one for all, or none for the default.
    void set_paths(const rvector& azimuths, const cvector& gains, const rvector& doppler_hz,
                   const rvector& drift);
    void set_events(const path_events& events);
    /// A standing loss, to which a random blockage adds.
    void set_blockage_db(double blockage_db);

    void advance(double seconds);

    rvector azimuths() const;
    /// For each path, which of those that were set it is or, if it was born, takes after.
    Eigen::ArrayX<Index> models() const;
    /// Those that were set count from 0, and each birth takes the next number.
    Eigen::ArrayX<Index> numbers() const;
    /// After any blockage.
    cvector gains() const;
    /// Of the paths as they were set, whatever has befallen them since.
    double mean_energy() const { return d_first_gains.squaredNorm(); }

private:
    struct path {
        double azimuth;
        complex gain;
        Index number;
        Index model;       // the path that was set whose Doppler and drift this one follows,
        double pace = 1.0; // times this
    };

    double uniform();
    double exponential() { return -std::log1p(-uniform()); }
    bool happens(double rate, double seconds);
    void draw_events(double seconds);
    path new_path();

    std::vector<path> d_paths;
    rvector d_first_azimuths, d_doppler_hz, d_drift; // as they were set
    cvector d_first_gains;
    Index d_next_number = 0;
    path_events d_events;
    double d_blockage_db = 0.0;
    bool d_blocked = false;
    std::mt19937_64 d_random;
};

} // namespace gr::optipilot
