id: optipilot_uplink_azimuth_estimator
label: Uplink Azimuth Estimator
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: spacing
  label: Spacing (downlink wavelengths)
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
- id: carrier_ratio
  label: Uplink / Downlink Carrier
  dtype: real
  default: '1.0'
- id: snapshots
  label: Snapshots
  dtype: int
  default: '64'
- id: interval
  label: Interval (items)
  dtype: int
  default: '0'
- id: max_paths
  label: Max Paths
  dtype: int
  default: '8'
  hide: part
- id: dynamic_range_db
  label: Dynamic Range (dB)
  dtype: real
  default: '30'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: '${antennas}'

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${antennas}'
  optional: true
- id: azimuths
  domain: message
  optional: true

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 2 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ 0.01 <= carrier_ratio <= 100 }
- ${ 8 <= snapshots <= 16384 }
- ${ interval == 0 or interval >= snapshots }
- ${ 1 <= max_paths <= 64 }
- ${ 0 <= dynamic_range_db <= 100 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.uplink_azimuth_estimator(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, carrier_ratio=${carrier_ratio}, snapshots=${snapshots}, interval=${interval}, max_paths=${max_paths}, dynamic_range_db=${dynamic_range_db})

documentation: |-
  Finds the number of paths and their azimuths in the array's received signal. The signal need not be known, and the paths may be coherent.

  Uplink / Downlink Carrier: the ratio of the two frequencies. Directions near end-fire are ambiguous if this times Spacing exceeds 0.5.
  Snapshots, Interval: the items in each estimate, and from one estimate's start to the next. An Interval of 0 leaves no gap; raise it at radio sample rates.
  Max Paths, Dynamic Range: limit the number of paths, and how far below the strongest they may be.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).

  azimuths (out): radians from broadside, strongest first. The optional stream output carries them as a tag. Noise alone gives neither.

file_format: 1
