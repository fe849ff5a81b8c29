// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

namespace gr::optipilot::bindings
{

void bind_air(py::module_&) {}

} // namespace gr::optipilot::bindings
