id: optipilot_multipath_replay
label: Multipath Replay
category: '[OptiPilot]/Simulation'
flags: [python]

parameters:
- id: paths
  label: File of Paths
  dtype: file_open
  default: ''
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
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
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: update_interval
  label: Update Interval
  dtype: int
  default: '0'
  hide: part
- id: repeat
  label: Repeat
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: moving
  label: Within a Frame
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Constant, Moving]
- id: cross_polar_db
  label: Cross-Polar Ratio (dB)
  dtype: real
  default: '8'
  hide: part
  category: Polarization
- id: slant_deg
  label: User's Slant (deg)
  dtype: real
  default: '0'
  hide: part
  category: Polarization
- id: slant_step_deg
  label: Its Turning (deg/row)
  dtype: real
  default: '0'
  hide: part
  category: Polarization

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ antennas }

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ sample_rate > 0 }
- ${ update_interval >= 0 }

templates:
  imports: |-
    import numpy
    from gnuradio import optipilot
  make: |-
    optipilot.multipath_replay(${paths}, ${ array if array != 'None' else antennas if polarizations == '1' else 'optipilot.ULA(({}) // 2, polarizations=2)'.format(antennas) }, ${sample_rate}, update_interval=${update_interval}, repeat=${repeat}, moving=${moving}, polarization=optipilot.files.CrossPolarization(${cross_polar_db}, numpy.radians(${slant_deg}), numpy.radians(${slant_step_deg})))

documentation: |-
  Applies a ray tracer's paths to a Base Station's samples, each with its true delay, so that a short cyclic prefix causes interference. Add noise with Radio Impairments.

  File of Paths: holds path_gain, path_azimuth_rad and path_delay_s.
  Sample Rate: converts the paths' delays to samples. For OFDM, it is the number of subcarriers times their spacing.
  Update Interval: the samples for each row of the file. 0 takes one row per frame.
  Within a Frame: Moving interpolates between consecutive rows.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).
  Cross-Polar Ratio, User's Slant, Its Turning: these split each path's gain between a cross-polarised panel's antennas, which lie at +45 and -45 degrees. The slant is measured from the vertical.

file_format: 1
