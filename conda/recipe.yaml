# SPDX-License-Identifier: GPL-3.0-or-later
# rattler-build build -r conda
package:
  name: gr-optipilot
  version: 0.3.0

source:
  path: ..

build:
  script:
    - >-
      cmake -S . -B build -G Ninja $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DCMAKE_INSTALL_LIBDIR=lib -DPython_EXECUTABLE="$PYTHON"
    - cmake --build build --parallel "$CPU_COUNT"
    - DESTDIR=/ cmake --install build  # under DESTDIR, there is no uninstaller of our own

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - gnuradio-core >=3.10.12,<3.11
    - gnuradio-qtgui  # so that the libraries built against are those that the dashboard can run with
    - qwt ==6.3.0 *_0
    - eigen
    - fftw
    - libboost-devel
    - numpy
    - pybind11
    - python
    - volk
  run:
    - gnuradio-core
    - python
    - numpy
    - scipy
    - matplotlib-base
    - click
    - tqdm
    - pyzmq
    - h5py
    - gnuradio-zeromq
    - gnuradio-grc
    - gnuradio-qtgui
    - qwt ==6.3.0 *_0  # for Qt 5, as in environment.yml

tests:
  - script:
      - optipilot demo

about:
  summary: Cramér-Rao-optimal pilots and channel tracking for massive MIMO in GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
