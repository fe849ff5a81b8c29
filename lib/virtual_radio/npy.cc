// SPDX-License-Identifier: GPL-3.0-or-later
#include "npy.h"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace gr::optipilot::virtual_radio
{
namespace
{

template <typename Number>
std::vector<std::complex<double>> read_values(std::istream& file, std::size_t count)
{
    std::vector<std::complex<Number>> values(count);
    file.read(reinterpret_cast<char*>(values.data()),
              static_cast<std::streamsize>(count * sizeof(values[0])));
    return {values.begin(), values.end()};
}

/// From Fortran's order, in which the first axis runs fastest.
void reorder(npy_array& array)
{
    const auto stored = array.values;
    for (std::size_t from = 0; from < stored.size(); ++from) {
        std::size_t to = 0, rest = from;
        for (const std::size_t length : array.shape) {
            to = to * length + rest % length;
            rest /= length;
        }
        array.values[to] = stored[from];
    }
}

} // namespace

npy_array read_npy(const std::string& path)
{
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path, error);
    std::ifstream file;
    if (!error)
        file.open(path, std::ios::binary);
    if (!file.is_open())
        refuse("cannot read " + path + ": " + (error ? error.message() : "permission denied"));
    std::string start(10, '\0');
    file.read(start.data(), 10);
    std::string header(
        static_cast<unsigned char>(start[8]) + 256 * static_cast<unsigned char>(start[9]), '\0');
    file.read(header.data(), static_cast<std::streamsize>(header.size()));
    const auto has = [&](const char* text) { return header.find(text) != std::string::npos; };
    if (!file || start.rfind("\x93NUMPY\x01", 0) != 0 || !has("'shape': (") ||
        !(has("'<c8'") || has("'<c16'")))
        refuse(
            path +
            " is not a .npy file of version 1 with native complex64 or complex128; load it with " +
            "optipilot.files.load_channels(), and save that with numpy.save()");

    npy_array array;
    std::istringstream lengths(header.substr(header.find("'shape': (") + 10));
    double count = 1;
    char comma = 0;
    for (std::size_t length = 0; lengths >> length >> comma; count *= static_cast<double>(length))
        array.shape.push_back(length);
    const double stated = count * (has("'<c8'") ? 8 : 16);
    if (array.shape.empty() || count == 0 ||
        stated != static_cast<double>(size - start.size() - header.size()))
        refuse(path + " is empty, or its size does not match its shape");
    array.values = has("'<c8'") ? read_values<float>(file, static_cast<std::size_t>(count))
                                : read_values<double>(file, static_cast<std::size_t>(count));
    if (has("'fortran_order': True"))
        reorder(array);
    return array;
}

} // namespace gr::optipilot::virtual_radio
