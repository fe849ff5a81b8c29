// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/calibration.h>
#include <gnuradio/optipilot/core/own_functions.h>
#include <gnuradio/optipilot/core/phase_shifters.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace gr::optipilot
{

struct tracker_settings {
    /// Of one observation, for pilots of unit energy. Measured when absent.
    std::optional<double> noise_variance;
    strategy kind = strategy::robust;
    /// Pilot symbols a frame, on average. With `reacquire_every`, the longest short pilots.
    Index pilot_budget = 16;
    /// Frames from one full sounding to the next. When absent, the tracker decides.
    std::optional<Index> reacquire_every;
    /// With a band, paths have delays, and pilots are counted in resource elements.
    std::optional<band> ofdm = std::nullopt;
    /// How many may share the pilots and their budget, numbered from 0.
    Index users = 1;
    /// Of each user's error, counted in its own noise variances. Empty for equal weights.
    rvector weights = {};
    /// These take the place of `kind`'s short pilots and of the tracker's estimates.
    std::optional<own_pilots> pilots = std::nullopt;
    std::optional<own_estimator> estimator = std::nullopt;
    /// The tracker gets one frame in so many, and skip() counts the others.
    Index turns = 1;
    /// Learns the antennas' gains if they are not all alike. That takes eight antennas or more,
    /// and no `reacquire_every`.
    bool self_calibrates = true;
    /// All pilots, the caller's own too, are then ones that these can send. They take one carrier.
    std::optional<phase_shifters> shifters = std::nullopt;
    /// Of a self-running tracker's `random` pilots. Equal seeds give equal pilots.
    std::uint64_t seed = 0;
};

/// A budget that leaves the pilots shorter than a full sounding, on three antennas or more.
Index usual_budget(Index antennas, Index users = 1);

enum class tracker_state { acquiring, tracking, lost };
std::string to_string(tracker_state state);

class belief;
struct forecast;

/// Chooses each frame's pilots from what earlier frames showed, and estimates the channel.
///
/// When feedback is prompt, alternate pilots() and update(y). When it is late or may be lost,
/// call issue() for each design handed to the transmitter, spend() for each frame on the air,
/// and update(y, M) for each report that arrives, in any order. Not thread-safe.
///
/// Several users all observe the one sequence, and report with update(y, M, user). A user joins
/// with its first report.
class tracker
{
public:
    explicit tracker(const antenna_array& array, const tracker_settings& settings = {});
    tracker(tracker&&) noexcept;
    tracker& operator=(tracker&&) noexcept;
    ~tracker();

    /// The next frame's pilots, with ‖M‖²_F = their number of columns. Asking changes nothing.
    const cmatrix& pilots();
    /// Whether pilots() is a full sounding, which is worth sending only once.
    bool wants_sounding();
    /// Makes the next pilots a full sounding, which counts against the budget like any other.
    void request_sounding();

    /// Ends the frame that carried pilots(), and learns from its observations.
    estimate update(const cvector& observations);
    /// Learns from an earlier frame, which carried `pilots`.
    /// \param noise_variance as the user measured it; it stands in for a setting that is absent
    /// \param frame          as spend() counts them, from 0; if absent, it is told from the pilots
    /// \param quantization_variance that coarse feedback has added to each observation
    estimate update(const cvector& observations, const cmatrix& pilots, Index user = 0,
                    std::optional<double> noise_variance = std::nullopt,
                    std::optional<Index> frame = std::nullopt, double quantization_variance = 0.0);
    /// update() without the search for new paths, for a backlog. Returns nothing, and changes
    /// nothing, unless the user is being tracked and the report is as foreseen.
    std::optional<estimate> skim(const cvector& observations, const cmatrix& pilots, Index user,
                                 std::optional<double> noise_variance, Index frame,
                                 double quantization_variance = 0.0);
    /// The channel so many frames after this user's newest report, up to a common phase.
    estimate predict(Index ahead = 0, Index user = 0) const;
    /// The same for the precoder block: the frames around the one that pilots() is planned for.
    forecast outlook(Index user = 0) const;
    /// The frame of this user's newest report, or −1.
    Index newest_report(Index user = 0) const;
    /// Forgets a user, and spends no more pilots on it.
    void leave(Index user);
    /// Whether this user has reported, and has not left since.
    bool has_joined(Index user) const;

    /// Hands over pilots(); the next call plans anew.
    cmatrix issue();
    /// Counts one frame with this many pilot symbols.
    void spend(Index symbols);
    /// Counts a frame that was another tracker's, and so is outside the budget.
    void skip();
    /// The frames counted so far, which is the number of the next.
    Index frames() const;
    /// Plans for a frame so many after the next, where frames are counted only once reported.
    void plan_ahead(Index frames);

    /// Directions worth a look, such as the uplink's. The next pilots to be planned try them,
    /// even before the first report.
    void hint(const rvector& azimuths, Index user = 0, const rvector& elevations = {});

    tracker_state state(Index user = 0) const;
    /// The paths followed now, in radians from broadside.
    rvector azimuths(Index user = 0) const;
    rvector elevations(Index user = 0) const;

    /// How far it has come with the antennas' gains.
    self_calibration calibration() const;
    /// Says where this user's strongest path is now, which ends an offset of the angles. If there
    /// is none yet, it holds for the moment when gains are first found.
    void anchor(double azimuth, double elevation = 0.0, Index user = 0);
    /// Starts afresh from gains of 1, without any user.
    void forget_calibration();

    /// What has gone wrong in the caller's own functions since the last call; at most 1,024 faults.
    std::vector<function_fault> take_faults();

    /// Throws std::bad_cast if the array is of another kind.
    const ula& array() const { return dynamic_cast<const ula&>(*d_array); }
    const antenna_array& geometry() const { return *d_array; }
    const tracker_settings& settings() const { return d_settings; }
    /// A self-running tracker keeps its paths. Any other starts afresh, from a full sounding.
    void configure(const tracker_settings& settings);

    /// All that it has learnt, for a new tracker of the same release, array and settings.
    std::string memento() const;
    /// If it throws, discard the tracker.
    void restore(const std::string& memento);

private:
    struct parts;

    std::unique_ptr<belief> new_belief(Index user) const;

    antenna_array::sptr d_array;
    tracker_settings d_settings;
    std::unique_ptr<parts> d_parts;
};

} // namespace gr::optipilot
