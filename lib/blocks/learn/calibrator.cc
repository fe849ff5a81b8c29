// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/calibrator.h>

#include "core/calibration/gain_fit.h"
#include "core/numeric/checks.h"
#include "sounding_block.h"

#include <atomic>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class calibrator_impl final : public calibrator, public sounding_block
{
public:
    calibrator_impl(const antenna_array& array, double azimuth, Index soundings,
                    const cvector& applied, listener on_result)
        : gr::block("calibrator", no_ports(), no_ports()), sounding_block(array.antennas()),
          d_array(array.clone()), d_azimuth(azimuth),
          d_wanted(check_range("soundings", soundings, 8, 1'000'000)),
          d_on_result(std::move(on_result)),
          d_weights(applied.size() > 0 ? correction_for(applied, d_antennas).weights
                                       : cvector::Ones(d_antennas))
    {
        if (!(std::abs(azimuth) <= pi / 2.0 + 1e-9))
            refuse("azimuth is ", azimuth, "; expected radians from broadside, within ±π/2");
        declare_counters({"calibrations", "warnings", "save_errors"});
        message_port_register_out(name::calibration);
        add_input(name::measure, [this](const pmt::pmt_t&) { measure(); });
    }

    void measure() override { d_restart = true; }

private:
    bool is_measuring()
    {
        if (d_restart.exchange(false)) {
            d_scatter.setZero(d_antennas, d_antennas);
            d_taken = 0;
        }
        return d_taken < d_wanted;
    }

    void on_applied(const cvector& weights) override
    {
        if (is_measuring() && !weights.isApprox(d_weights))
            measure();
        d_weights = weights;
    }

    bool wants_sounding() override { return is_measuring(); }

    void on_sounding(const cvector& channel, frame_number frame) override
    {
        if (!is_measuring())
            return;
        d_scatter.noalias() += channel * channel.adjoint();
        if (++d_taken < d_wanted)
            return;
        const calibration_result result =
            fit_gains(*d_array, d_azimuth, d_scatter, d_taken, d_weights);
        for (const std::string& warning : result.warnings)
            complain("warnings", warning);
        if (result.usable) {
            publish(name::calibration, formats::write_calibration(result.gains, frame));
            count("calibrations");
        }
        if (d_on_result)
            attempt("save_errors", name::calibration, [&] { d_on_result(result); });
    }

    const antenna_array::sptr d_array;
    const double d_azimuth;
    const Index d_wanted;
    const listener d_on_result;
    cvector d_weights;
    cmatrix d_scatter;
    Index d_taken = 0;
    std::atomic<bool> d_restart = true;
};

} // namespace

calibrator::sptr calibrator::make(const antenna_array& array, double azimuth, Index soundings,
                                  const cvector& applied, listener on_result)
{
    return gnuradio::make_block_sptr<calibrator_impl>(array, azimuth, soundings, applied,
                                                      std::move(on_result));
}

} // namespace gr::optipilot
