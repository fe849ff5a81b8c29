// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <sstream>

namespace gr::optipilot::virtual_radio
{
namespace
{

const SoapySDR::Kwargs defaults = SoapySDR::KwargsFromString(
    "preset=x310, air=default, log=, channels=, user=0, fifo=, receive_fifo=262144,"
    "master_clock_rate=, startup_s=, ppm=0, hardware_time=1, reference=1, clock_source=internal,"
    "time_source=internal, phases_deg=, channel=, azimuths_deg=0, path_loss_db=40, row_s=0.1,"
    "still_s=0, seed=");

/// The clocks and LimeSuite's FIFO are the real ones. The other FIFOs and the delays are typical.
const std::map<std::string, std::string> presets = {
    {"x310", "channels=4, master_clock_rate=200e6, fifo=131072, startup_s=0.05"},
    {"x410", "channels=4, master_clock_rate=245.76e6, fifo=131072, startup_s=0.2"},
    {"b210", "channels=2, master_clock_rate=0, fifo=32768, startup_s=0.1"},
    {"limesdr", "channels=2, master_clock_rate=0, fifo=4194304, startup_s=0.3, hardware_time=0"}};

/// What SoapySDR, libuhd or the bridge between them add.
bool is_foreign(const std::string& key)
{
    return key == "driver" || key == "type" || key == "serial" || key == "label" ||
           key.rfind("soapy_", 0) == 0;
}

template <typename Map>
std::string keys_of(const Map& map)
{
    std::string listed;
    for (const auto& entry : map)
        listed += (listed.empty() ? "" : ", ") + entry.first;
    return listed;
}

std::vector<std::string> split_list(const std::string& text)
{
    std::vector<std::string> items;
    std::istringstream stream(text);
    for (std::string item; std::getline(stream, item, ':');)
        items.push_back(item);
    return items;
}

double read_number(const std::string& key, const std::string& text, double least, double most,
                   bool whole = false)
{
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    double value = 0;
    if (stream >> value && stream.eof() && value >= least && value <= most &&
        (!whole || value == std::floor(value)))
        return value;
    std::ostringstream cause;
    cause.precision(12);
    cause << key << " is '" << text << "'; expected a " << (whole ? "whole " : "") << "number from "
          << least << " to " << most;
    refuse(cause.str());
}

std::vector<double> read_angles(const std::string& key, const std::string& text, double most_deg)
{
    std::vector<double> angles;
    for (const std::string& item : split_list(text))
        angles.push_back(read_number(key, item, -most_deg, most_deg) * pi / 180);
    return angles;
}

SoapySDR::Kwargs with_defaults(SoapySDR::Kwargs given)
{
    for (const auto& entry : given)
        if (!defaults.count(entry.first) && !is_foreign(entry.first))
            refuse("no argument is called '" + entry.first + "'; expected " + keys_of(defaults));
    given.insert(*defaults.find("preset"));
    const auto preset = presets.find(given["preset"]);
    if (preset == presets.end())
        refuse("preset is '" + given["preset"] + "'; expected one of " + keys_of(presets));
    for (const SoapySDR::Kwargs& more : {SoapySDR::KwargsFromString(preset->second), defaults})
        given.insert(more.begin(), more.end());
    return given;
}

} // namespace

settings::settings(const SoapySDR::Kwargs& arguments)
{
    SoapySDR::Kwargs given = with_defaults(arguments);
    const auto real = [&](const char* key, double least, double most) {
        return read_number(key, given[key], least, most);
    };
    const auto whole = [&](const char* key, double least, double most) {
        return static_cast<std::int64_t>(read_number(key, given[key], least, most, true));
    };
    preset = given["preset"];
    air = given["air"];
    if (air.empty())
        refuse("air is empty; expected a name that both ends share");
    log = given["log"];
    channels = whole("channels", 1, 256);
    user = whole("user", 0, 15);
    fifo = whole("fifo", 1024, longest_fifo);
    receive_fifo = whole("receive_fifo", 1024, longest_receive_fifo);
    master_clock_rate = real("master_clock_rate", 0, 1e10);
    startup_s = real("startup_s", 0, 60);
    ppm = real("ppm", -1000, 1000);
    const bool is_behind_uhd = given["type"] == "soapy";
    has_time = whole("hardware_time", 0, 1) || is_behind_uhd;
    has_reference = whole("reference", 0, 1);
    halves_clock = preset == "b210" && master_clock_rate == 0;
    has_uhd_signs = preset != "limesdr" || is_behind_uhd;
    clock_source = given["clock_source"];
    time_source = given["time_source"];

    seed = given["seed"].empty() ? std::random_device()() : whole("seed", 0, 1e15);
    phases = read_angles("phases_deg", given["phases_deg"], 360);
    std::mt19937_64 random(seed);
    while (given["phases_deg"].empty() && phases.size() < channels)
        phases.push_back(std::uniform_real_distribution(-pi, pi)(random));
    if (phases.size() == 1)
        phases.resize(channels, phases[0]);
    if (phases.size() != channels)
        refuse("phases_deg has " + std::to_string(phases.size()) + " values; expected 1 or " +
               std::to_string(channels) + ", with colons between them");
    channel_files = split_list(given["channel"]);
    azimuths = read_angles("azimuths_deg", given["azimuths_deg"], 90);
    azimuths.resize(std::max({azimuths.size(), channel_files.size(), std::size_t{1}}));
    if (azimuths.size() > 16)
        refuse("channel or azimuths_deg names over 16 users");
    path_loss_db = real("path_loss_db", 0, 200);
    row_s = real("row_s", 1e-6, 1e6);
    still_s = real("still_s", 0, 1e6);
}

} // namespace gr::optipilot::virtual_radio
