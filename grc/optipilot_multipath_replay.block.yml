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
  Plays a ray tracer's paths on a Base Station's samples, each with its true delay, so that a cyclic prefix that is too short really interferes. The channel has a mean energy of 1 and no noise: Radio Impairments adds that.

  Array: None for a half-wavelength ULA. Otherwise the file's paths are played on this one, with as many Antennas.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas counts both. An Array has its own, as in optipilot.UPA(4, 8, polarizations=2).
  File of Paths: with path_gain, path_azimuth_rad, path_delay_s and optionally path_zenith_rad, each of shape (frames, paths).
  Sample Rate: turns the delays into samples. For OFDM, the subcarriers times their spacing.
  Update Interval: samples for each row. 0 takes a row for each of the Base Station's frames.
  Within a Frame: Moving interpolates from each row to the next, which suits files that have a row for every frame.
  Cross-Polar Ratio, User's Slant, Its Turning: on two polarisations, they split the gain of each of the file's paths between the panel's antennas at +45 and -45 degrees. The slant counts from the vertical.

file_format: 1
