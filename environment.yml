# All that building, running and testing need, from conda-forge:
#   conda env create -f environment.yml && conda run -n optipilot ./run demo
name: optipilot
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio-core >=3.10.12,<3.11
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-soapy
  - gnuradio-uhd
  - gnuradio-zeromq
  - qwt 6.3.0 *_0  # for Qt 5, as GNU Radio is; later builds are for Qt 6
  # Building
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - eigen
  - fftw
  - libboost-devel
  - pybind11
  # Running
  - numpy
  - scipy
  - matplotlib-base
  - click
  - tqdm
  - pyzmq
  - h5py
  # Testing
  - distributed
  - doctest
  - hypothesis
  - jsonschema
  - pip
  - pytest
  - pytest-timeout
