// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"

namespace gr::optipilot::virtual_radio
{

struct npy_array {
    std::vector<std::size_t> shape;
    std::vector<std::complex<double>> values; ///< the last axis runs fastest
};

/// Reads a complex array with at least one axis and one value, as numpy.save writes it. A driver
/// has no Python to read it with.
npy_array read_npy(const std::string& path);

} // namespace gr::optipilot::virtual_radio
