// SPDX-License-Identifier: GPL-3.0-or-later
// The tracker that runs itself: it keeps the pilot budget, watches the lock and measures the noise.
#include "bayes_update.h"
#include "budget_design.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "noise_meter.h"
#include "workflow.h"

#include <array>
#include <utility>

namespace gr::optipilot
{
namespace
{

constexpr Index longest_short_pilots = 64; // a frame's cost grows as the square of this
constexpr Index sounding_patience = 12;    // frames, after which its report counts as lost

// Lock is lost when the energy falls by 2 dB and by four times its usual spread, or when the
// observations lie this far from anything that the memory allows.
constexpr double least_drop = 0.5, drop_sigmas = 4.0, worst_misfit = 4.0;
constexpr Index frames_to_lock = 8;

/// Notices when the captured energy falls by more than its usual fading explains.
class fade_watch
{
public:
    double usual_energy() const { return d_frames > 0.0 ? std::exp(d_mean) : 0.0; }

    bool is_drop(double energy) const
    {
        return d_frames > 0.0 && d_mean - std::log(energy) >
                                     std::max(least_drop, drop_sigmas * std::sqrt(d_variance));
    }

    void add(double energy)
    {
        const double change = std::log(energy) - d_mean;
        d_frames = std::min(d_frames + 1.0, 8.0);
        d_mean += change / d_frames;
        if (d_frames > 1.0)
            d_variance += 0.04 * (std::min(change * change, 4.0) - d_variance);
    }

    void restart() { d_frames = 0.0; }

private:
    double d_frames = 0.0, d_mean = 0.0, d_variance = 0.05; // of the energy's logarithm
};

class adaptive_workflow final : public workflow
{
public:
    adaptive_workflow(const antenna_array& array, const tracker_settings& settings)
        : d_array(array.clone()), d_settings(settings), d_memory(array, most_paths())
    {
    }

    bool adapt_to(const tracker_settings& settings) override
    {
        if (!runs_itself(settings))
            return false;
        d_noise.bound(noise_variance());
        d_settings = settings;
        d_memory.set_most_paths(most_paths());
        return true;
    }

    bool wants_sounding() const override
    {
        if (!d_sounded)
            return true;
        // Only a fresh loss may borrow. Otherwise a long outage would overdraw the budget.
        return d_alarmed && d_frames_since_sounding >= (d_answered ? 1 : sounding_patience) &&
               d_credit >= (d_may_borrow ? 0 : sounding_cost());
    }

    cmatrix short_pilots() override { return *shared_pilots({{this, 1.0}}); }

    std::optional<cmatrix> shared_pilots(const audience& users) override
    {
        std::vector<listener> listeners;
        bool all_know_noise = true;
        for (const auto& [member, weight] : users) {
            auto& user = static_cast<adaptive_workflow&>(*member);
            listeners.push_back({&user.d_memory, user.noise_variance(), weight, user.d_lost});
            all_know_noise &= user.knows_noise();
        }
        const Index symbols = affordable_symbols();
        // What is left silent shows the noise alone.
        const bool listen = !d_settings.noise_variance && symbols > 1 &&
                            (!all_know_noise || d_frames_since_sounding % 4 == 0);
        const beam_plan plan =
            plan_beams(listeners, d_settings.kind, symbols - listen, static_cast<double>(symbols));
        for (const auto& user : users)
            static_cast<adaptive_workflow&>(*user.first).d_coverage = plan.coverage;
        // Spread over all symbols, the beams load the amplifiers equally in each.
        return product(plan.beams, spreading(symbols).forward.topRows(plan.beams.cols()));
    }

    void inherit(const workflow& other) override
    {
        d_credit = static_cast<const adaptive_workflow&>(other).d_credit;
    }

    void issued(bool sounding) override
    {
        if (sounding) {
            d_frames_since_sounding = 0;
            d_answered = d_may_borrow = false;
        } else if (d_coverage.size() > 0) {
            d_memory.clutter().note_probed(d_coverage);
        }
    }

    void spend(Index symbols) override
    {
        // The limit on debt forgives the soundings sent before any user was listening.
        d_credit = std::clamp(d_credit + d_settings.pilot_budget - symbols, -16 * sounding_cost(),
                              reserve());
        ++d_frames_since_sounding;
        ++d_frames_since_report;
    }

    void assume_noise(double variance) override { d_settings.noise_variance = variance; }

    void hint(const rvector& sines) override
    {
        for (const double sine : sines)
            d_memory.suggest(sine, noise_variance());
    }

    estimate learn_from_sounding(const cvector& channel) override
    {
        const double energy = channel.squaredNorm();
        survive_shock(energy / static_cast<double>(channel.size()));
        std::optional<double> known = d_settings.noise_variance;
        estimate found = acquire_paths(*d_array, channel, known, most_paths());
        if (!known)
            d_noise.bound(std::isnan(found.noise_variance) ? 0.01 * energy : found.noise_variance);
        d_noise_floor = std::max(resolution * energy, tiniest);
        const double noise = noise_variance();
        if (d_sounded)
            age();
        d_frames_since_report = 0;

        // Acquisition returns one path even from noise alone.
        const bool heard = std::norm(found.gains[0]) > detection_threshold(channel.size()) * noise;
        if (!heard)
            found = {cvector::Zero(channel.size()), {}, {}};
        d_memory.observe_sounding(channel, found, noise);
        d_fades.restart();
        d_fades.add(found.channel.squaredNorm() + noise);
        d_sounded = d_answered = true;
        d_lost = !heard;
        d_alarmed = false;
        return with_clutter(found, channel, noise);
    }

    estimate learn(const cmatrix& pilots, const cvector& observations) override
    {
        if (!d_sounded)
            return estimate_without_paths(pilots, observations);
        survive_shock(observations.squaredNorm() / static_cast<double>(observations.size()));
        d_noise_floor = std::max(resolution * d_memory.energy(), d_noise_floor);
        const auto [beams, seen] = despread(pilots, observations);
        const double noise = noise_variance();
        age();
        frame_outcome outcome = update_from_pilots(d_memory, beams, seen, noise,
                                                   d_settings.kind != strategy::angle_constrained);
        watch_lock(outcome, noise);
        d_memory.revise(noise);
        return outcome.result;
    }

    tracker_state state() const override
    {
        return !d_sounded ? tracker_state::acquiring
               : d_lost   ? tracker_state::lost
                          : tracker_state::tracking;
    }

    rvector azimuths() const override { return azimuths_of(d_memory.sines()); }

private:
    // Noise is never taken to be further below the signal than this, nor to be zero.
    static constexpr double resolution = 1e-10, tiniest = 1e-70;

    Index budget() const
    {
        return std::min({d_settings.pilot_budget, d_array->antennas(), longest_short_pilots});
    }
    /// Three for every four pilots. Among several users, up to twice an even share of that.
    Index most_paths() const
    {
        return std::max<Index>(3 * budget() / (2 * (d_settings.users + 1)), 1);
    }
    Index sounding_cost() const
    {
        return std::max<Index>(d_array->antennas() - d_settings.pilot_budget, 0);
    }
    Index reserve() const { return 2 * sounding_cost(); }

    bool knows_noise() const { return d_settings.noise_variance || d_noise.is_settled(); }
    double noise_variance() const
    {
        return std::max(d_settings.noise_variance.value_or(d_noise.variance()), d_noise_floor);
    }

    /// A debt is repaid quickly, and the reserve for the next sounding is saved slowly.
    Index affordable_symbols() const
    {
        const Index budget_now = d_settings.pilot_budget;
        const Index saving = d_credit < 0           ? (budget_now + 3) / 4
                             : d_credit < reserve() ? (budget_now + 15) / 16
                                                    : 0;
        return std::min(budget(), budget_now - saving);
    }

    /// After a step in level by a factor that no filter here could follow, such as a receiver's
    /// glitch, nothing that was learnt holds.
    void survive_shock(double level)
    {
        const double expected = d_memory.energy() + noise_variance();
        if (!d_sounded || (level < 1e5 * expected && level > 1e-7 * expected))
            return;
        d_memory = channel_memory(*d_array, most_paths());
        d_memory.clutter().doubt(level * static_cast<double>(d_array->antennas()));
        d_noise = {};
        d_noise.bound(level);
        d_noise_floor = std::max(1e-4 * level, tiniest);
        d_fades.restart();
        raise_alarm();
    }

    void raise_alarm()
    {
        if (!d_lost)
            d_may_borrow = d_calm_frames >= frames_to_lock;
        d_lost = d_alarmed = true;
        d_calm_frames = 0;
    }

    void age()
    {
        d_memory.age(std::min<Index>(std::exchange(d_frames_since_report, 0), 32),
                     noise_variance());
    }

    /// A unitary matrix whose entries all have one magnitude.
    struct spreader {
        cmatrix forward, inverse;
    };

    const spreader& spreading(Index symbols)
    {
        spreader& matrices = d_spreading[symbols];
        if (matrices.forward.size() == 0)
            matrices = {dft_beams(symbols), dft_beams(symbols).adjoint()};
        return matrices;
    }

    /// Undoes the spreading, which loses nothing whatever the pilots are. The silent columns go to
    /// the noise meter.
    std::pair<cmatrix, cvector> despread(const cmatrix& pilots, const cvector& observations)
    {
        if (pilots.cols() > longest_short_pilots)
            return {pilots, observations};
        const Index symbols = pilots.cols();
        const spreader& matrices = spreading(symbols);
        const cvector seen = product(matrices.forward, observations);
        cmatrix beams(pilots.rows(), symbols);
        const double whole = energy_of(pilots);
        Index used = 0;
        // Rounding to complex64 leaves far less than this in a silent column.
        for (double left = whole; used < symbols && left > 1e-12 * whole;) {
            const Index more = std::min<Index>(2, symbols - used);
            product(pilots, matrices.inverse.middleCols(used, more), beams.middleCols(used, more));
            left -= energy_of(beams.middleCols(used, more));
            used += more;
        }
        used -= energy_of(beams.col(used - 1)) < 1e-12 * whole;
        for (const complex noise : seen.tail(symbols - used))
            d_noise.add(std::norm(noise));
        beams.conservativeResize(Eigen::NoChange, used);
        return {std::move(beams), seen.head(used)};
    }

    /// Adds what the paths leave of a sounding, each direction shrunk by its clutter-to-noise
    /// ratio.
    estimate with_clutter(estimate found, const cvector& channel, double noise)
    {
        angle_spectrum& grid = d_memory.clutter().grid();
        const Eigen::ArrayXd clutter = d_memory.clutter().likely();
        const rvector shrink = clutter / (clutter_profile::oversampling * clutter + noise);
        cvector rest = channel - found.channel;
        grid.transform(rest.data());
        grid.weigh_and_return(shrink, rest.data());
        found.channel += rest;
        found.noise_variance = noise;
        found.predicted_error =
            noise * (1.5 * static_cast<double>(found.gains.size()) + shrink.sum());
        return found;
    }

    void watch_lock(frame_outcome& outcome, double noise)
    {
        const double energy = outcome.result.channel.squaredNorm() + noise;
        const double usual = d_fades.usual_energy();
        // Close to the noise, a sounding would show less than the short pilots do.
        const bool alarm = (usual > 20.0 * noise && d_fades.is_drop(energy)) ||
                           outcome.misfit > (knows_noise() ? 1.0 : 3.0) * worst_misfit;
        if (alarm && outcome.misfit > 2.0) // the energy has moved, not gone
            outcome.result.predicted_error += std::max(usual - energy, 0.0);
        if (alarm && !d_lost)
            d_memory.clutter().doubt(std::max(usual, energy)); // search until a sounding is due
        d_fades.add(energy);
        if (alarm) {
            raise_alarm();
        } else if (d_memory.paths().empty()) {
            d_lost = true;
            d_calm_frames = 0;
        } else if (++d_calm_frames >= frames_to_lock) {
            d_lost = d_alarmed = false;
        }
    }

    antenna_array::sptr d_array;
    tracker_settings d_settings;
    channel_memory d_memory;
    noise_meter d_noise;
    fade_watch d_fades;
    std::array<spreader, longest_short_pilots + 1> d_spreading;
    rvector d_coverage;
    double d_noise_floor = tiniest;
    Index d_credit = 0; // symbols saved, or owed
    Index d_frames_since_sounding = 0, d_frames_since_report = 0, d_calm_frames = 0;
    bool d_sounded = false, d_answered = false, d_lost = false, d_alarmed = false,
         d_may_borrow = false;
};

} // namespace

std::unique_ptr<workflow> make_adaptive_workflow(const antenna_array& array,
                                                 const tracker_settings& settings)
{
    return std::make_unique<adaptive_workflow>(array, settings);
}

} // namespace gr::optipilot
