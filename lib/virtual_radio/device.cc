// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual radio as SoapySDR sees it: its clock, its tuning and its streams.
#include "streams.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <memory>
#include <utility>

namespace gr::optipilot::virtual_radio
{
namespace
{

using names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::RangeList;

constexpr double lowest_frequency = 70e6, highest_frequency = 6e9, oscillator_step = 1e3; // Hz
constexpr double lowest_rate = 1e5, highest_rate = 50e6, fastest_own_clock = 61.44e6;
constexpr double status_poll_s = 0.005;
const names references = {"internal", "external", "gpsdo"};

class device final : public SoapySDR::Device
{
public:
    explicit device(const Kwargs& arguments) : d_settings(arguments)
    {
        for (auto& direction : d_chains)
            direction.resize(d_settings.channels);
        if (!d_settings.log.empty() && !(d_log = std::ofstream(d_settings.log, std::ios::app)))
            refuse("cannot write the log " + d_settings.log);
        check_reference(d_settings.clock_source);
        check_reference(d_settings.time_source);
        // A malformed file is refused now. Whether it suits the antennas shows when a stream
        // starts.
        for (const std::string& path : d_settings.channel_files)
            read_channel(path);
    }

    std::string getDriverKey() const override { return "optipilot"; }
    std::string getHardwareKey() const override { return "virtual " + d_settings.preset; }
    size_t getNumChannels(int direction) const override
    {
        return direction == SOAPY_SDR_TX ? d_settings.channels : 1;
    }

    names listClockSources() const override { return references; }
    names listTimeSources() const override { return references; }
    std::string getClockSource() const override { return d_settings.clock_source; }
    std::string getTimeSource() const override { return d_settings.time_source; }
    void setClockSource(const std::string& source) override
    {
        d_settings.clock_source = check_reference(source);
        log("clock_source " + source);
    }
    void setTimeSource(const std::string& source) override
    {
        d_settings.time_source = check_reference(source);
    }

    names listSensors() const override { return {"ref_locked"}; }
    names listSensors(int, size_t) const override { return {"lo_locked"}; }
    SoapySDR::ArgInfo getSensorInfo(const std::string& key) const override
    {
        return describe_sensor(key, readSensor(key));
    }
    SoapySDR::ArgInfo getSensorInfo(int direction, size_t n, const std::string& key) const override
    {
        return describe_sensor(key, readSensor(direction, n, key));
    }
    std::string readSensor(const std::string&) const override
    {
        return d_settings.has_reference || d_settings.clock_source == "internal" ? "true" : "false";
    }
    std::string readSensor(int, size_t, const std::string&) const override { return "true"; }

    double getMasterClockRate() const override
    {
        if (d_settings.master_clock_rate > 0)
            return d_settings.master_clock_rate;
        return d_rate * std::exp2(std::floor(std::log2(fastest_own_clock / d_rate))) / d_divider;
    }
    void setSampleRate(int, size_t, double rate) override
    {
        const double clock = d_settings.master_clock_rate;
        rate = std::clamp(rate, lowest_rate, highest_rate);
        d_rate = clock > 0 ? clock / std::max(std::round(clock / rate), 1.0) : rate;
    }
    double getSampleRate(int, size_t) const override { return d_rate; }
    RangeList getSampleRateRange(int, size_t) const override
    {
        return {{lowest_rate, highest_rate}};
    }

    bool hasHardwareTime(const std::string&) const override { return d_settings.has_time; }
    /// A PPS edge comes at each whole second of the air's time.
    long long getHardwareTime(const std::string& what) const override
    {
        const double now = air_time(), time = what == "PPS" ? std::floor(now) : now;
        const std::lock_guard lock(d_mutex);
        if (d_pending && time >= d_pending->first)
            d_epoch = std::exchange(d_pending, std::nullopt)->second;
        return std::llround((time - d_epoch) * speed() * 1e9);
    }
    void setHardwareTime(long long ns, const std::string& what) override
    {
        const double time = what == "PPS" ? std::ceil(air_time()) : air_time();
        const std::lock_guard lock(d_mutex);
        if (what != "CMD") // commands take effect at once
            d_pending = {time, time - static_cast<double>(ns) * 1e-9 / speed()};
    }

    names listAntennas(int, size_t) const override { return {"TX/RX", "RX2", "TX", "RX"}; }
    void setAntenna(int direction, size_t n, const std::string& name) override
    {
        d_chains[direction].at(n).antenna = name;
    }
    std::string getAntenna(int direction, size_t n) const override
    {
        return d_chains[direction].at(n).antenna;
    }

    names listGains(int, size_t) const override { return {"PGA"}; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override { return {0, 60}; }
    void setGain(int direction, size_t n, const std::string&, double gain_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_chains[direction].at(n).gain_db = gain_db;
    }
    double getGain(int direction, size_t n, const std::string&) const override
    {
        return d_chains[direction].at(n).gain_db;
    }

    names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    RangeList getFrequencyRange(int, size_t, const std::string& part) const override
    {
        if (part == "RF")
            return {{lowest_frequency, highest_frequency}};
        return {{-getMasterClockRate() / 2, getMasterClockRate() / 2}};
    }
    void setFrequency(int direction, size_t n, const std::string& part, double hertz,
                      const Kwargs&) override
    {
        const SoapySDR::Range range = getFrequencyRange(direction, n, part)[0];
        hertz = std::clamp(hertz, range.minimum(), range.maximum());
        const std::lock_guard lock(d_mutex);
        if (part == "RF")
            d_chains[direction].at(n).rf = std::round(hertz / oscillator_step) * oscillator_step;
        else
            d_chains[direction].at(n).bb = hertz;
    }
    void setFrequency(int direction, size_t n, double hertz, const Kwargs& more) override
    {
        setFrequency(direction, n, "RF", hertz, more);
        const double rest = hertz - getFrequency(direction, n, "RF");
        setFrequency(direction, n, "BB", baseband_sign(direction) * rest, more);
    }
    double getFrequency(int direction, size_t n, const std::string& part) const override
    {
        return part == "RF" ? d_chains[direction].at(n).rf : d_chains[direction].at(n).bb;
    }
    double getFrequency(int direction, size_t n) const override
    {
        const chain& tuned = d_chains[direction].at(n);
        return tuned.rf + baseband_sign(direction) * tuned.bb;
    }

    names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return packet_length; }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        SoapySDR::ArgInfo fifo;
        fifo.key = "fifo";
        fifo.type = SoapySDR::ArgInfo::INT;
        fifo.description = "The transmit FIFO's depth in samples, in place of the device's";
        return {fifo};
    }

    SoapySDR::Stream* setupStream(int direction, const std::string& format,
                                  const std::vector<size_t>& channels, const Kwargs& more) override
    {
        const std::size_t count = std::max<std::size_t>(channels.size(), 1);
        if (format != SOAPY_SDR_CF32 || count > getNumChannels(direction))
            refuse("cannot stream " + std::to_string(count) + " channels of " + format +
                   "; expected CF32 on at most " + std::to_string(getNumChannels(direction)));
        if (direction == SOAPY_SDR_RX) {
            d_receiver = std::make_unique<receive_stream>(d_settings, d_rate * speed());
            return reinterpret_cast<SoapySDR::Stream*>(&d_receiver);
        }
        if (d_settings.halves_clock && count > 1 && d_divider == 1) {
            d_divider = 2; // the ticks so far now count for twice as long
            setHardwareTime(2 * getHardwareTime(""), "");
        }
        settings chosen = d_settings;
        if (more.count("fifo"))
            chosen.fifo = settings({*more.find("fifo")}).fifo;
        log("fifo " + std::to_string(chosen.fifo));
        d_transmitter = std::make_unique<transmit_stream>(
            chosen, count, d_rate * speed(), [this](const char* what) { fault(what); });
        return reinterpret_cast<SoapySDR::Stream*>(&d_transmitter);
    }
    void closeStream(SoapySDR::Stream* stream) override
    {
        is_receiver(stream) ? d_receiver.reset() : d_transmitter.reset();
    }
    int activateStream(SoapySDR::Stream* stream, int flags, long long ns, size_t) override
    {
        if (is_receiver(stream))
            d_receiver->start(time_in(flags, ns));
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* stream, int, long long) override
    {
        is_receiver(stream) ? d_receiver->stop() : d_transmitter->end_burst();
        return 0;
    }

    int writeStream(SoapySDR::Stream*, const void* const* ports, size_t count, int& flags,
                    long long ns, long timeout_us) override
    {
        return d_transmitter->write(ports, count, time_in(flags, ns), flags & SOAPY_SDR_END_BURST,
                                    tuning_of(SOAPY_SDR_TX), deadline_in(timeout_us));
    }
    int readStream(SoapySDR::Stream*, void* const* ports, size_t count, int& flags, long long& ns,
                   long timeout_us) override
    {
        double time = air_time();
        const int result = d_receiver->read(static_cast<sample*>(ports[0]), count, time,
                                            tuning_of(SOAPY_SDR_RX), deadline_in(timeout_us));
        if (result == SOAPY_SDR_OVERFLOW)
            log("overflow");
        flags = d_settings.has_time ? SOAPY_SDR_HAS_TIME : 0;
        ns = device_time(time);
        return result;
    }
    int readStreamStatus(SoapySDR::Stream* stream, size_t& mask, int& flags, long long& ns,
                         long timeout_us) override
    {
        if (is_receiver(stream))
            return SOAPY_SDR_NOT_SUPPORTED;
        for (const double deadline = deadline_in(timeout_us);;) {
            if (const auto event = d_transmitter->next_event()) {
                mask = 1;
                flags = SOAPY_SDR_HAS_TIME | (event->code == 0 ? SOAPY_SDR_END_BURST : 0);
                ns = device_time(event->time);
                return event->code;
            }
            if (air_time() >= deadline)
                return SOAPY_SDR_TIMEOUT;
            sleep_until(std::min(deadline, air_time() + status_poll_s));
        }
    }

private:
    struct chain {
        double rf = 1e9, bb = 0, gain_db = 0;
        std::string antenna = "TX/RX";
    };

    static const std::string& check_reference(const std::string& source)
    {
        if (std::count(references.begin(), references.end(), source) == 0)
            refuse("a source is '" + source + "'; expected internal, external or gpsdo");
        return source;
    }
    /// With its reading, as SoapyUHD's has.
    static SoapySDR::ArgInfo describe_sensor(const std::string& key, const std::string& reading)
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = key;
        info.type = SoapySDR::ArgInfo::BOOL;
        info.value = reading;
        return info;
    }
    static double deadline_in(long us) { return air_time() + static_cast<double>(us) * 1e-6; }

    /// Of the radio's oscillator, over the true one.
    double speed() const { return 1 + d_settings.ppm * 1e-6; }
    double baseband_sign(int direction) const
    {
        return direction == SOAPY_SDR_RX && d_settings.has_uhd_signs ? -1 : 1;
    }
    bool is_receiver(const void* stream) const { return stream == &d_receiver; }

    double epoch() const
    {
        const std::lock_guard lock(d_mutex);
        return d_pending && air_time() >= d_pending->first ? d_pending->second : d_epoch;
    }
    long long device_time(double time) const
    {
        return std::llround((time - epoch()) * speed() * 1e9);
    }
    std::optional<double> time_in(int flags, long long ns) const
    {
        if (!(flags & SOAPY_SDR_HAS_TIME))
            return std::nullopt;
        return epoch() + static_cast<double>(ns) * 1e-9 / speed();
    }

    tuning tuning_of(int direction) const
    {
        const std::lock_guard lock(d_mutex);
        tuning tuned{getFrequency(direction, 0) * speed(), {}};
        for (const chain& each : d_chains[direction])
            tuned.gains.push_back(std::pow(10, each.gain_db / 20));
        return tuned;
    }

    void log(const std::string& line)
    {
        const std::lock_guard lock(d_mutex);
        d_log << line << std::endl;
    }
    void fault(const std::string& what)
    {
        SoapySDR::log(SOAPY_SDR_SSI, what == "late" ? "L" : "U");
        log(what);
    }

    settings d_settings;
    mutable std::mutex d_mutex;
    std::ofstream d_log;
    std::vector<chain> d_chains[2];
    double d_rate = 1e6, d_divider = 1;
    mutable double d_epoch = air_time();                        // when the radio's time was 0
    mutable std::optional<std::pair<double, double>> d_pending; // from when on, which epoch
    std::unique_ptr<transmit_stream> d_transmitter;
    std::unique_ptr<receive_stream> d_receiver;
};

/// It is found only by name, so that it never stands in for a radio that is unplugged.
SoapySDR::KwargsList find_device(const Kwargs& arguments)
{
    const auto driver = arguments.find("driver");
    if (driver == arguments.end() || driver->second != "optipilot")
        return {};
    return {arguments};
}

SoapySDR::Device* make_device(const Kwargs& arguments) { return new device(arguments); }

const SoapySDR::Registry registration("optipilot", &find_device, &make_device,
                                      SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace gr::optipilot::virtual_radio
