id: optipilot_spectrum_probe
label: Spectrum Probe
category: '[OptiPilot]/Simulation'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
  hide: "${ 'part' if array is None else 'all' }"
- id: polarizations
  label: Polarizations
  dtype: enum
  default: '1'
  options: ['1', '2']
  hide: "${ 'all' if array is not None else 'part' if str(polarizations) == '1' else 'none' }"
- id: array
  label: Array
  dtype: raw
  default: 'None'
  hide: "${ 'part' if array is None else 'none' }"
- id: angle
  label: Angle
  dtype: enum
  default: "'azimuth'"
  options: ["'azimuth'", "'elevation'"]
  option_labels: [Azimuth, Elevation]
  hide: "${ 'part' if array is None else 'none' }"
- id: points
  label: Points
  dtype: int
  default: '1024'

inputs:
- id: truth
  domain: message
  optional: false
- id: estimate
  domain: message
  optional: false

outputs:
- label: actual
  domain: stream
  dtype: float
  vlen: '${points}'
- label: estimated
  domain: stream
  dtype: float
  vlen: '${points}'
  optional: true
- label: true_paths
  domain: stream
  dtype: float
  vlen: '${points}'
  optional: true
- label: found_paths
  domain: stream
  dtype: float
  vlen: '${points}'
  optional: true

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ 2 <= points <= 8192 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.spectrum_probe(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, points=${points}, angle=${angle})

documentation: |-
  Turns a frame's true and estimated channel into vectors for a QT GUI Vector Sink, in dB over azimuth. When the plot falls behind, only the newest frame is drawn.

  Angle: the plot's axis. Where the array resolves both, each point has the highest power along the other.
  Array: None for a ULA. Otherwise optipilot.UPA(rows, columns) or optipilot.Array(positions), with as many Antennas.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas counts both. An Array has its own, as in optipilot.UPA(4, 8, polarizations=2).
  Points: evenly spaced from -90 to 90 degrees.

  truth (in): from the channel block. estimate (in): from the estimator or tracker.
  actual, estimated: the power that a beam in each direction would deliver.
  true_paths, found_paths: a spike of each path's power, and -200 dB elsewhere. A replayed channel has no true paths.
  Connect the outputs in this order.

file_format: 1
