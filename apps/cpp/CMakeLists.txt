# SPDX-License-Identifier: GPL-3.0-or-later
# A project of its own, built against an installed gr-optipilot.
cmake_minimum_required(VERSION 3.18)
project(optipilot-examples LANGUAGES C CXX)

find_package(optipilot 0.1 REQUIRED)
add_executable(estimate estimate.cc)
target_link_libraries(estimate PRIVATE optipilot::core)

find_package(optipilot 0.1 REQUIRED COMPONENTS blocks)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks) # the stock source and sink
add_executable(flowgraph flowgraph.cc)
target_link_libraries(flowgraph PRIVATE optipilot::blocks gnuradio::gnuradio-blocks)
