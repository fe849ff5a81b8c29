// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/calibrator.h>

#include "air/frame/pulse.h"
#include "core/calibration/gain_fit.h"
#include "core/numeric/checks.h"
#include "sounding_block.h"

#include <atomic>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

constexpr Index most_drafts = 2, least_for_draft = 48; // soundings
constexpr double least_drafted_delay = 0.04;           // symbols

class calibrator_impl final : public calibrator, public sounding_block
{
public:
    calibrator_impl(const antenna_array& array, double azimuth, Index soundings,
                    const cvector& applied, listener on_result, double elevation)
        : gr::block("calibrator", no_ports(), no_ports()), sounding_block(array.antennas()),
          d_array(array.clone()), d_azimuth(azimuth), d_elevation(elevation),
          d_wanted(check_range("soundings", soundings, 8, 1'000'000)),
          d_on_result(std::move(on_result)),
          d_applied{applied.size() > 0 ? applied : cvector::Ones(d_antennas)},
          d_skew(d_antennas, air::roll_off)
    {
        correction_for(d_applied.gains, d_antennas); // refuses bad ones
        if (!(std::abs(azimuth) <= pi / 2.0 + 1e-9))
            refuse("azimuth is ", azimuth, "; expected radians from broadside, within ±π/2");
        check_between("elevation", elevation, -pi / 2.0, pi / 2.0);
        declare_counters({"calibrations", "warnings", "save_errors"});
        message_port_register_out(name::calibration);
        add_input(name::measure, [this](const pmt::pmt_t&) { measure(); });
    }

    void measure() override { d_restart = true; }

private:
    bool is_measuring()
    {
        if (d_restart.exchange(false)) {
            d_drafts = 0;
            start_afresh();
        }
        return d_taken < d_wanted;
    }

    void start_afresh()
    {
        d_scatter.setZero(d_antennas, d_antennas);
        d_skew = skew_fit(d_antennas, air::roll_off);
        d_taken = 0;
    }

    void on_applied(const formats::calibration& applied) override
    {
        if (is_measuring() && !applied.is_close_to(d_applied))
            start_afresh();
        d_applied = applied;
    }

    bool wants_sounding() override { return is_measuring(); }

    pmt::pmt_t annotated(const pmt::pmt_t& request) const override
    {
        return pmt::dict_add(request, name::measure, pmt::PMT_T);
    }

    calibration_result fit(const std::optional<skew_fit::outcome>& skewed) const
    {
        const cvector weights = correction_for(d_applied.gains, d_antennas).weights;
        calibration_result result =
            fit_gains(*d_array, d_azimuth, d_elevation, d_scatter, d_taken, weights, skewed);
        result.skew = d_applied.skew;
        if (skewed) {
            const rvector more = air::samples_per_symbol * skewed->delays;
            result.skew = result.skew.size() > 0 ? rvector(result.skew + more) : more;
            result.skew = result.skew.cwiseMax(-formats::skew_limit).cwiseMin(formats::skew_limit);
        }
        return result;
    }

    /// Skew spoils the very soundings that measure it. Where a station undoes a first draft, the
    /// measurement starts again, and is the finer for it.
    void send_draft(frame_number frame)
    {
        const auto skewed = d_skew.result();
        if (!skewed || skewed->delays.cwiseAbs().maxCoeff() < least_drafted_delay ||
            ++d_drafts > most_drafts)
            return;
        const calibration_result draft = fit(skewed);
        if (draft.gains.allFinite())
            publish(name::calibration,
                    formats::write_calibration({draft.gains, draft.skew}, frame));
    }

    void on_sounding(const heard_sounding& heard, frame_number frame) override
    {
        if (!is_measuring())
            return;
        d_scatter.noalias() += heard.channel * heard.channel.adjoint();
        d_skew.add(heard.pilots, heard.observations);
        if (++d_taken < d_wanted) {
            if (d_taken == std::max(d_wanted / 4, least_for_draft))
                send_draft(frame);
            return;
        }
        const calibration_result result = fit(d_skew.result());
        for (const std::string& warning : result.warnings)
            complain("warnings", warning);
        if (result.usable) {
            publish(name::calibration,
                    formats::write_calibration({result.gains, result.skew}, frame));
            count("calibrations");
        }
        if (d_on_result)
            attempt("save_errors", name::calibration, [&] { d_on_result(result); });
    }

    const antenna_array::sptr d_array;
    const double d_azimuth, d_elevation;
    const Index d_wanted;
    const listener d_on_result;
    formats::calibration d_applied;
    skew_fit d_skew;
    cmatrix d_scatter;
    Index d_taken = 0, d_drafts = 0;
    std::atomic<bool> d_restart = true;
};

} // namespace

calibrator::sptr calibrator::make(const antenna_array& array, double azimuth, Index soundings,
                                  const cvector& applied, listener on_result, double elevation)
{
    return gnuradio::make_block_sptr<calibrator_impl>(array, azimuth, soundings, applied,
                                                      std::move(on_result), elevation);
}

} // namespace gr::optipilot
