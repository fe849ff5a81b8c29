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
  Turns the true and the estimated channel into angle spectra in dB, for a QT GUI Vector Sink. Connect the outputs in order.

  Angle: the plot's axis. Each point shows the highest power over the other angle.
  Points: evenly spaced from -90 to 90 degrees.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).

  truth, estimate (in): from the channel block, and from the estimator or tracker.
  actual, estimated: the power that a beam in each direction would deliver.
  true_paths, found_paths: a spike for each path. A replayed channel has no true paths.

file_format: 1
