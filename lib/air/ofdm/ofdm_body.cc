// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_body.h"

#include "core/numeric/algebra.h"
#include "subcarrier_equalizer.h"
#include "symbol_reader.h"

namespace gr::optipilot::air
{
namespace
{

/// In rad² an element. Multipath blurs a lead's frequency, so OFDM data always follows its phase.
constexpr double least_ofdm_wander = 3e-6;
/// Symbols that are read together where the frame has them, for the tones and the window.
constexpr Index usual_batch = 7;

/// What lasts from frame to frame.
struct demodulator {
    demodulator(const band& its_band, Index its_user) : ofdm(its_band), user(its_user), reader(ofdm)
    {
    }

    /// Returns whether this user can read such a frame.
    bool prepare(const header& fields)
    {
        if (!layout || layout->air_length() != fields.frame_length ||
            layout->users() != fields.users) {
            layout = ofdm_layout::of(ofdm, fields.frame_length, fields.users);
            equalizer.reset();
        }
        if (!layout || layout->band_mark() != fields.band_mark || user >= fields.users ||
            fields.pilot_length - fields.checks > layout->most_pilots(fields.checks))
            return false;
        if (!equalizer)
            equalizer.emplace(*layout, user);
        return true;
    }

    const band ofdm;
    const Index user;
    symbol_reader reader;
    std::optional<ofdm_layout> layout;
    std::optional<subcarrier_equalizer> equalizer;
};

/// The pilots are ready with the first batch of symbols. Data follows in spans, each of which ends
/// with later references if the frame has any.
class ofdm_body final : public frame_body
{
public:
    ofdm_body(lead_fit lead, double period, double frequency, demodulator& shared)
        : frame_body(std::move(lead), period, frequency), d_layout(*shared.layout),
          d_reader(shared.reader), d_equalizer(*shared.equalizer),
          d_occupied(shared.ofdm.occupied()),
          d_pilots(d_lead.fields.pilot_length - d_lead.fields.checks),
          d_head(d_layout.head(d_pilots, d_lead.fields.checks)),
          d_first_batch(std::max(d_head, std::min(d_layout.symbols() / 2, usual_batch))),
          d_next(d_layout.reference_symbols()), d_grid(d_occupied, d_layout.symbols())
    {
        d_reader.begin_frame(d_lead, period, frequency);
        if (d_lead.fields.has_later_references)
            d_groups = d_layout.later_groups(d_head);
        plan_spans();
    }

    Index length() const override { return d_spans.back().places; }
    std::optional<double> phase_wander(std::optional<double> measured) const override
    {
        return std::max(measured.value_or(0.0), least_ofdm_wander);
    }
    std::shared_ptr<const data_quality> quality() const override { return d_quality; }

    double position_of(Index) const override { return double(d_reader.first_of(d_heard)); }
    std::int64_t oldest_for(Index, const sampler&) const override
    {
        return d_reader.first_of(d_heard);
    }

    Index symbols_before(std::int64_t index, const sampler&) const override
    {
        if (d_reader.end_of(d_first_batch - 1) > index)
            return -1;
        const auto is_whole = [&](const span& each) {
            return d_reader.end_of(each.end - 1) <= index;
        };
        const auto cut = std::partition_point(d_spans.begin(), d_spans.end(), is_whole);
        return cut == d_spans.begin() ? d_lead.fields.pilot_length : cut[-1].places;
    }

    void read(sample_window& samples, sampler&, Index first, Index count, sample* out) override
    {
        read_head(samples);
        while (static_cast<Index>(d_values.size()) < first + count)
            read_span(samples);
        std::copy_n(d_values.begin() + first, count, out);
    }

    double pilot_noise(sample_window& samples, sampler&) override
    {
        read_head(samples);
        return d_equalizer.noise() * square(d_lead.fields.backoff_factor());
    }

private:
    struct span {
        Index end;    // the symbol after its last
        Index places; // of the frame's pilots and data before that
    };

    void plan_spans()
    {
        const auto add = [&](Index end, Index taken) {
            d_spans.push_back({end, (end - d_layout.reference_symbols()) * d_occupied - taken});
        };
        for (const Index first : d_groups)
            add(first + static_cast<Index>(d_layout.later_group().size()),
                static_cast<Index>(d_spans.size() + 1) * d_layout.later_places());
        if (!d_groups.empty())
            return;
        const Index step = d_reader.has_tones() ? usual_batch : 1;
        for (Index end = d_first_batch; end < d_layout.symbols(); end += step)
            add(end, 0);
        add(d_layout.symbols(), 0);
    }

    void hear_up_to(const sample_window& samples, Index end)
    {
        if (end > d_heard)
            d_reader.read(samples, d_layout, d_heard, d_grid.middleCols(d_heard, end - d_heard));
        d_heard = std::max(d_heard, end);
    }

    void read_head(const sample_window& samples)
    {
        if (d_heard > 0)
            return;
        hear_up_to(samples, d_first_batch);
        if (d_equalizer.begin_frame(d_grid.leftCols(d_next)))
            d_reader.expect_tones();
        d_quality->snr = d_equalizer.effective_snr();
        const header& fields = d_lead.fields;
        d_values.reserve(length());
        d_quality->snrs.reserve(length());
        d_skipped = d_layout.pilot_places(d_pilots, fields.checks, fields.frame);
        for (Index& place : d_skipped) {
            place += d_next * d_occupied;
            d_values.push_back(d_grid(place) * static_cast<float>(fields.backoff_factor()));
        }
        d_quality->snrs.resize(d_values.size());
        std::sort(d_skipped.begin(), d_skipped.end());
    }

    void read_span(const sample_window& samples)
    {
        const Index end = d_spans[d_span].end;
        hear_up_to(samples, end);
        if (!d_groups.empty()) {
            const Index symbol = d_groups[d_span] + d_equalizer.later_symbol();
            d_equalizer.take_later(d_grid.col(symbol), symbol);
        }
        for (++d_span; d_next < end; ++d_next)
            read_data(d_next);
    }

    void read_data(Index symbol)
    {
        const Index first = symbol * d_occupied;
        for (const ofdm_layout::later_reference& each : d_layout.later_references(d_groups, symbol))
            d_skipped.push_back(first + each.occupied);
        const float* snrs = d_equalizer.correct(d_grid.col(symbol), symbol).data();
        for (Index from = 0; from < d_occupied; ++from) {
            const bool skips = d_skip < d_skipped.size() && d_skipped[d_skip] < first + d_occupied;
            const Index to = skips ? d_skipped[d_skip++] - first : d_occupied;
            d_values.insert(d_values.end(), d_grid.data() + first + from,
                            d_grid.data() + first + to);
            d_quality->snrs.insert(d_quality->snrs.end(), snrs + from, snrs + to);
            from = to;
        }
    }

    const ofdm_layout& d_layout;
    symbol_reader& d_reader;
    subcarrier_equalizer& d_equalizer;
    const Index d_occupied, d_pilots, d_head, d_first_batch;
    std::vector<Index> d_groups; // of later references
    std::vector<span> d_spans;
    std::size_t d_span = 0;    // the next to read
    Index d_heard = 0, d_next; // symbols that are in the grid, and the next whose data is read
    Eigen::ArrayXXcf d_grid;
    std::vector<Index> d_skipped; // entries of the grid that hold no data, in order
    std::size_t d_skip = 0;       // the next of those
    std::vector<sample> d_values;
    const std::shared_ptr<data_quality> d_quality = std::make_shared<data_quality>();
};

} // namespace

body_maker ofdm_bodies(const band& ofdm, Index user)
{
    check_air_band(ofdm);
    return [shared = std::make_shared<demodulator>(ofdm, user)](const lead_fit& lead, double period,
                                                                double frequency) {
        return lead.fields.is_ofdm() && shared->prepare(lead.fields)
                   ? std::make_unique<ofdm_body>(lead, period, frequency, *shared)
                   : nullptr;
    };
}

} // namespace gr::optipilot::air
