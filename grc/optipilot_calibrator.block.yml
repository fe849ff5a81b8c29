id: optipilot_calibrator
label: Calibrator
category: '[OptiPilot]/Base Station'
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
- id: azimuth_deg
  label: User Azimuth (degrees)
  dtype: real
  default: '0'
- id: elevation_deg
  label: Elevation (deg)
  dtype: real
  default: '0'
  hide: "${ 'part' if array is None else 'none' }"
- id: soundings
  label: Soundings
  dtype: int
  default: '512'
- id: output
  label: Save To
  dtype: file_save
  default: ''

inputs:
- id: sent
  domain: message
- id: feedback
  domain: message
- id: applied
  domain: message
  optional: true
- id: measure
  domain: message
  optional: true

outputs:
- id: calibration
  domain: message
  optional: true
- id: sound
  domain: message
  optional: true

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ -90 <= azimuth_deg <= 90 }
- ${ 8 <= soundings <= 1000000 }

templates:
  imports: |-
    import math
    from gnuradio import optipilot
  make: |-
    optipilot.calibrator(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, math.radians(${azimuth_deg}), soundings=${soundings}, output=${output}, elevation=math.radians(${elevation_deg}))

documentation: |-
  Measures each antenna's gain and phase against a stationary user in line of sight. It warns of a poor fit, and discards a useless one.

  User Azimuth: measured from broadside. An error here shifts every later angle.
  Soundings: how many full soundings to combine. Doubling them lowers the error by 3 dB.
  Save To: an optional JSON file, which each result replaces.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).

  sent, feedback (in): each frame's pilots from the Pilot Inserter, and the user's reports. Reports may be late, lost, repeated or out of order.
  applied (in), calibration (out): from and to the Calibration Corrector.
  measure (in): any message starts a new measurement. The first starts by itself.
  sound (out): asks the Channel Tracker for a full sounding in every frame.

file_format: 1
