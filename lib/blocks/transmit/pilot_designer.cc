// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/pilot_designer.h>

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"
#include "core/design/band_design.h"
#include "core/model/shifter_network.h"
#include "core/numeric/checks.h"

#include <gnuradio/block_detail.h>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class pilot_designer_impl final : public pilot_designer, public one_to_one_block
{
public:
    pilot_designer_impl(const antenna_array& array, strategy kind, const rvector& azimuths,
                        double symbol_energy, Index vlen, const std::optional<band>& ofdm,
                        const rvector& elevations, const std::optional<phase_shifters>& shifters)
        : gr::block("pilot_designer", optional_complex_port(vlen), optional_complex_port(vlen)),
          one_to_one_block({"designs"}), d_array(array.clone()), d_band(ofdm), d_shifters(shifters),
          d_vlen(vlen), d_strategy(kind), d_symbol_energy(check_energy(symbol_energy)),
          d_paths{azimuths, std::nullopt, formats::no_frame, {}, elevations}
    {
        message_port_register_out(name::pilots);
        add_input(name::azimuths, [this](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            redesign(formats::read_azimuths(message));
        });
        ask_for_wide_buffer(vlen);
        if (azimuths.size() > 0)
            check_paths(azimuths);
        check_elevations(elevations, azimuths.size());
        check_shifters(shifters, array.antennas(), ofdm);
        check_strategy(kind);
    }

    void set_strategy(strategy kind) override
    {
        const std::lock_guard lock(d_mutex);
        check_strategy(kind);
        d_strategy = kind;
        refresh();
    }

    void set_azimuths(const rvector& azimuths, const rvector& elevations) override
    {
        const std::lock_guard lock(d_mutex);
        redesign({azimuths, std::nullopt, formats::no_frame, {}, elevations});
    }

    void set_symbol_energy(double symbol_energy) override
    {
        const std::lock_guard lock(d_mutex);
        d_symbol_energy = check_energy(symbol_energy);
        refresh();
    }

    bool check_topology(int inputs, int outputs) override { return outputs <= inputs; }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_started = true;
        refresh();
        if (detail()->ninputs() == 0)
            mention_idleness();
        return block_base::start();
    }

    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const bool passing = !outputs.empty();
        if (passing)
            std::copy_n(static_cast<const gr_complex*>(inputs[0]), items * d_vlen,
                        static_cast<gr_complex*>(outputs[0]));
        const auto place = [&](std::uint64_t offset) {
            if (const pmt::pmt_t design = std::exchange(d_untagged, nullptr); design && passing)
                add_item_tag(0, offset, name::pilots, design);
        };
        const std::lock_guard lock(d_mutex);
        place(nitems_read(0));
        for (const gr::tag_t& tag : input_tags(items)) {
            if (pmt::eq(tag.key, name::azimuths)) {
                attempt("bad_tags", tag.key, [&] { redesign(formats::read_azimuths(tag.value)); });
                place(tag.offset);
            }
        }
        mention_idleness();
        return items;
    }

private:
    static double check_energy(double energy)
    {
        return check_between("symbol_energy", energy, 1e-20, 1e20);
    }

    void check_strategy(strategy kind) const
    {
        if (d_band)
            check_band_design(*d_array, *d_band, kind);
    }

    void mention_idleness()
    {
        if (d_paths.azimuths.size() == 0 && d_strategy != strategy::least_squares &&
            !std::exchange(d_has_warned, true))
            d_logger->warn("it has no azimuths, and designs no pilots until some arrive: give it "
                           "the 'azimuths' parameter, tag or message");
    }

    void refresh()
    {
        if (d_paths.azimuths.size() > 0 || d_strategy == strategy::least_squares)
            redesign(d_paths);
    }

    /// Changes nothing if it throws, so the last good design stays.
    void redesign(const formats::directions& paths)
    {
        const std::vector<user_paths> users{{paths.azimuths, paths.gains, 1.0, paths.elevations}};
        cmatrix pilots = d_band ? design_pilots(*d_array, *d_band, paths.azimuths, d_strategy, 1.0,
                                                paths.elevations)
                         : d_shifters
                             ? design_shifted_pilots(*d_array, *d_shifters, users, d_strategy)
                             : design_pilots(*d_array, paths.azimuths, d_strategy, 1.0, paths.gains,
                                             paths.elevations);
        pilots *= std::sqrt(d_symbol_energy * static_cast<double>(pilots.cols()));
        d_paths = paths;
        if (!d_started)
            return;
        d_untagged = formats::with_elevations(
            formats::write_design(pilots, paths.azimuths, paths.frame), paths.elevations);
        publish(name::pilots, d_untagged);
        count("designs");
    }

    const antenna_array::sptr d_array;
    const std::optional<band> d_band;
    const std::optional<phase_shifters> d_shifters;
    const Index d_vlen;
    strategy d_strategy;
    double d_symbol_energy;
    formats::directions d_paths;
    pmt::pmt_t d_untagged;
    bool d_started = false, d_has_warned = false;
};

} // namespace

pilot_designer::sptr pilot_designer::make(const antenna_array& array, strategy kind,
                                          const rvector& azimuths, double symbol_energy,
                                          std::optional<Index> vlen,
                                          const std::optional<band>& ofdm,
                                          const rvector& elevations,
                                          const std::optional<phase_shifters>& shifters)
{
    return gnuradio::make_block_sptr<pilot_designer_impl>(
        array, kind, azimuths, symbol_energy,
        check_range("vlen", vlen.value_or(array.antennas()), 1, antenna_limit), ofdm, elevations,
        shifters);
}

} // namespace gr::optipilot
