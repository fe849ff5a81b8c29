// SPDX-License-Identifier: GPL-3.0-or-later
// What a channel_memory expects, and how sure it is.
#include "channel_memory.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// How far one report may move a fading path, in beamwidths, on one carrier and over a band. A weak
/// one would wander off in a wider window, but a band's reports are long.
constexpr double carrier_window = 0.5, band_window = 1.0;
/// The standard deviation of a steady path's cosines when its gain has jumped, in beamwidths.
constexpr double jump_spread = 0.02;
/// Noise variances of energy below which superposed beams measure the common phase too poorly.
constexpr double faint_channel = 200.0;

// The errors that no filter knows of. Their laws are those of the detection limits, and their
// factors were fitted to ray-traced and measured channels between 20 and 40 dB.

/// Among fading paths, this share of √(paths · energy · noise) is too weak to have been found.
constexpr double hidden_by_fading = 0.03;
/// Noise leaves so many of its variances of false clutter for each antenna. Of the real clutter,
/// the profile holds less than there is, by this factor.
constexpr double false_clutter = 0.19;
constexpr double clutter_factor = 1.6;
/// False clutter is at most this share of the energy, however low the SNR.
constexpr double most_false_share = 0.3;
/// The false clutter in the same unit, for a prediction: in general, and beside steady paths, where
/// the profile expects fewer new paths.
constexpr double false_lasting_clutter = 0.3, false_steady_clutter = 0.15;
/// The shares of the clutter and of the beams' variances that a prediction and a later estimate
/// have in common, so that holding one against the other does not show them.
constexpr double common_clutter = 0.8;
constexpr double common_beam_error = 0.6;

} // namespace

double channel_memory::path_energy() const
{
    double total = d_fading.energy();
    for (const steady_path& path : steady())
        total += path.power();
    return total;
}

double channel_memory::remainder_energy() const
{
    return d_carrier ? share() * std::max(d_carrier->beams.energy() - path_energy(), 0.0) +
                           d_carrier->clutter.total()
                     : 0.0;
}

/// How far the channel has a memory, from 0 to 1: a vote of the paths.
double channel_memory::coherence(double noise_variance) const
{
    double sum = 0.1, votes = 0.2; // undecided where there are none
    for (const fading_path& path : d_fading.all()) {
        const double vote = std::min(path.power() / noise_variance, 1.0);
        votes += vote;
        sum += vote * path.coherence();
    }
    // The common phase follows the strongest path, which so says nothing.
    const double lasting = 0.5 * std::max(static_cast<double>(steady().size()) - 1.0, 0.0);
    return share() + (1.0 - share()) * (sum + lasting) / (votes + lasting);
}

prediction channel_memory::predict(double ahead, bool with_beams) const
{
    const time_step step(ahead);
    const double drift = std::clamp(ahead, -longest_drift, longest_drift);
    prediction out;
    out.ahead = ahead;
    const Index axes = d_array.axes();
    const wave_vector cells = d_array.beamwidths();
    out.places.resize(paths(), axes_of(d_array, d_band));
    out.gains.resize(paths());
    out.variances = out.spreads = out.dopplers = rvector::Zero(paths());
    Index l = 0;
    for (const fading_path& path : d_fading.all()) {
        const gain_moments gain = path.predict(step);
        out.gains[l] = gain.mean;
        out.variances[l] = gain.variance;
        for (Index axis = 0; axis < out.places.cols(); ++axis) {
            const place_filter place = path.place(axis, axes).after(drift);
            out.places(l, axis) = place.value;
            out.spreads[l] += loss_in_cell * place.variance / square(place.cell);
        }
        out.dopplers[l++] = path.doppler();
    }
    if (!d_carrier)
        return out;
    for (const steady_path& path : steady()) {
        const steady_paths::moments known = d_carrier->steady.predict(path, ahead);
        out.places.row(l) = row_of(known.wave, axes);
        out.gains[l] = known.gain;
        out.variances[l] = known.gain_variance + known.bias;
        out.spreads[l] = loss_in_cell * (known.wave_variance / cells.square()).sum();
        out.dopplers[l++] = path.doppler;
    }
    out.beams = out.waves = product(steering_at(d_array, out.places), out.gains);
    if (share() == 0.0 && !with_beams)
        return out;

    out.on_grid = d_carrier->beams.predict(step);
    out.beams = d_grid.synthesise(out.on_grid.means);
    const complex apart = phase_of(out.waves.dot(out.beams));
    if (share() > 0.5)
        out.path_turn = apart;
    else
        out.beam_turn = std::conj(apart);
    out.gains *= out.path_turn;
    out.waves *= out.path_turn;
    out.beams *= out.beam_turn;
    // The share is measured one frame ahead, and falls as the beams' error grows beyond that.
    out.share = share();
    if (ahead > 1.0 && paths() > 0) {
        const double next = d_carrier->beams.predict(time_step(1.0)).variances.sum() + 1e-300;
        out.share /=
            out.share + (1.0 - out.share) * std::max(out.on_grid.variances.sum() / next, 1.0);
    }
    return out;
}

double channel_memory::clutter_error(double variance, double noise_variance) const
{
    const double spurious = std::min(false_clutter * double(d_array.antennas()) * noise_variance,
                                     most_false_share * energy());
    return clutter_factor * variance * (variance / (variance + spurious + 1e-300));
}

double channel_memory::hidden_energy(double noise_variance) const
{
    const double hidden =
        !steady().empty()
            ? d_carrier->steady.hidden_energy(path_energy())
            : hidden_by_fading * std::sqrt(double(paths() + 1) * path_energy() * noise_variance);
    return square(1.0 - share()) * hidden;
}

double channel_memory::lasting_error(const prediction& now, double noise_variance) const
{
    const double clutter = d_carrier->clutter.usual();
    const double spurious =
        (steady().empty() || now.share > 0.5 ? false_lasting_clutter : false_steady_clutter) *
        double(d_array.antennas()) * noise_variance;
    return square(1.0 - now.share) * now.variances.tail(static_cast<Index>(steady().size())).sum() +
           common_beam_error * now.share * now.on_grid.variances.sum() +
           hidden_energy(noise_variance) +
           common_clutter * clutter_factor * clutter /
               (1.0 + square(spurious / (clutter + 1e-300)));
}

double channel_memory::error_of(const prediction& known, double noise_variance) const
{
    const rvector powers = known.gains.cwiseAbs2();
    // What lies along the prediction goes with the complex scale.
    const double of_gains =
        known.variances.sum() - powers.dot(known.variances) / (powers.sum() + 1e-300);
    const double of_places = powers.dot(known.spreads.cwiseMin(1.0));
    const double of_paths = square(1.0 - known.share) * (of_gains + of_places);
    if (!d_carrier)
        return of_paths;
    return of_paths + known.share * known.on_grid.variances.sum() + hidden_energy(noise_variance) +
           clutter_error(d_carrier->clutter.likely().sum(), noise_variance);
}

error_map channel_memory::errors(double ahead, double noise_variance) const
{
    const prediction due = predict(ahead), next = ahead == 1.0 ? due : predict(1.0);
    const double of_paths = square(1.0 - share());
    error_map out;
    out.noise_variance = noise_variance;
    out.cosines = due.places.leftCols(d_array.axes());
    Index l = 0;
    for (const fading_path& path : d_fading.all()) {
        wave_vector unsure = wave_vector::Zero();
        for (Index axis = 0; axis < d_array.axes(); ++axis)
            unsure[axis] = path.cosines[axis].after(1.0).variance;
        out.paths.push_back({of_paths * due.variances[l], of_paths * next.variances[l],
                             of_paths * d_moves * path.power() * unsure,
                             phase_of(path.has_memory() ? due.gains[l] : path.last)});
        ++l;
    }
    out.clutter = out.beams = out.next_beams = rvector::Zero(d_grid.size());
    out.search_weights = d_grid.visible();
    if (!d_carrier)
        return out;

    for (const steady_path& path : steady()) {
        // The window averages the noise away. Only the bias needs a symbol of its own.
        const steady_paths::moments known = d_carrier->steady.predict(path, ahead);
        const double bias = d_carrier->steady.predict(path, 1.0).bias;
        out.paths.push_back({of_paths * (known.gain_variance + bias), of_paths * bias,
                             of_paths * d_moves * path.power() * known.wave_variance,
                             phase_of(known.gain)});
    }
    // The report's common phase is read off the largest foreseen gain, which so needs a beam
    // however well it is known. Steady paths share that task, unless they are faint.
    if (paths() > 0 && (steady().empty() || path_energy() < faint_channel * noise_variance)) {
        const Index largest = position_of_largest(due.gains.cwiseAbs2());
        const double foreseen = of_paths * std::norm(due.gains[largest]);
        out.paths[largest].gain = std::max(out.paths[largest].gain, foreseen);
        out.paths[largest].next_gain = std::max(out.paths[largest].next_gain, foreseen);
    }
    if (share() > 0.0) {
        out.beams = square(share()) * due.on_grid.variances;
        out.next_beams = square(share()) * next.on_grid.variances;
    }
    out.clutter = d_carrier->clutter.upper();
    out.search_weights = d_carrier->clutter.search_weights();
    out.coherence = coherence(noise_variance);
    out.sparsity = of_paths;
    return out;
}

frame_prior channel_memory::prior_from(const prediction& known, double noise_variance,
                                       double jump) const
{
    // Steady paths are left to their window, unless they have jumped.
    const Index fading = d_fading.size(), count = jump > 0.0 ? paths() : fading,
                axes = known.places.cols();
    const bool moves = d_moves && known.share < beams_in_charge;
    frame_prior out;
    out.noise_variance = noise_variance;
    out.paths = {known.places.topRows(count), moves * (d_band ? band_window : carrier_window),
                 rvector(count),
                 (0.5 / (jump_spread * cells_of(d_array, d_band)).array().square())
                     .transpose()
                     .replicate(count, 1),
                 known.gains.head(count)};
    for (Index l = 0; l < count; ++l) {
        const double power = l < fading ? d_fading.all()[l].power() : steady()[l - fading].power();
        const double variance = known.variances[l] + (jump > 0.0) * power;
        out.paths.gain_weights[l] =
            1.0 / std::max((1.0 - known.share) * variance, 1e-12 * noise_variance);
        for (Index axis = 0; l < fading && axis < axes; ++axis)
            out.paths.place_weights(l, axis) =
                0.5 / d_fading.all()[l].place(axis, d_array.axes()).after(known.ahead).variance;
    }
    if (!d_carrier)
        return out;

    const Index rest = paths() - count;
    out.background =
        known.remainder() +
        product(steering_at(d_array, known.places.bottomRows(rest)), known.gains.tail(rest));
    out.variances = d_carrier->clutter.likely() + square(known.share) * known.on_grid.variances;
    out.variances(d_grid.basis()).array() += known.share * jump;
    // A steady path's variance goes to the bins that surround it.
    const int corners = 1 << angles_in(d_array);
    for (Index l = count; l < paths(); ++l) {
        for (int corner = 0; corner < corners; ++corner) {
            const wave_vector side((corner & 1) - 0.5, (corner >> 1) - 0.5, 0.0);
            out.variances[d_grid.nearest_bin(direction_at(known.places, l, axes) +
                                             side * d_grid.pitch())] +=
                (1.0 - known.share) * known.variances[l] / corners;
        }
    }
    return out;
}

} // namespace gr::optipilot
