// SPDX-License-Identifier: GPL-3.0-or-later
#include "targets.h"

/// The first byte chooses the parser. The receiver is slow enough to starve them, and runs alone.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    namespace fuzz = gr::optipilot::fuzz;
    if (size < 2)
        return 0;
    if (std::getenv("FUZZ_RECEIVER"))
        fuzz::receiver(data + 1, size - 1);
    else if (data[0] % 4 == 3)
        fuzz::packets(data + 1, size - 1);
    else if (data[0] % 4 == 2)
        fuzz::receipts(data + 1, size - 1);
    else if (data[0] % 4 == 1)
        fuzz::header(data + 1, size - 1);
    else
        fuzz::feedback(data + 1, size - 1);
    return 0;
}
