// SPDX-License-Identifier: GPL-3.0-or-later
// Runs one of the blocks between stock blocks.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/optipilot/azimuth_tagger.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    namespace op = gr::optipilot;
    const auto source = gr::blocks::vector_source_c::make(std::vector<gr_complex>(100));
    const auto tagger = op::azimuth_tagger::make(1, op::rvector{{-0.3, 0.5}});
    const auto sink = gr::blocks::vector_sink_c::make();

    const auto graph = gr::make_top_block("example");
    graph->connect(source, 0, tagger, 0);
    graph->connect(tagger, 0, sink, 0);
    graph->run();
    for (const auto& tag : sink->tags()) {
        std::cout << "tag " << tag.key << " at " << tag.offset << '\n';
    }
}
