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
- ${ 1 <= antennas <= 4096 }
- ${ sample_rate > 0 }
- ${ update_interval >= 0 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.multipath_replay(${paths}, ${ antennas if array == 'None' else array }, ${sample_rate}, update_interval=${update_interval}, repeat=${repeat}, moving=${moving})

documentation: |-
  Plays a ray tracer's paths on a Base Station's samples, each with its true delay, so that a cyclic prefix that is too short really interferes. The channel has a mean energy of 1 and no noise: Radio Impairments adds that.

  Array: None for a half-wavelength ULA. Otherwise the file's paths are played on this one, with as many Antennas.
  File of Paths: with path_gain, path_azimuth_rad, path_delay_s and optionally path_zenith_rad, each of shape (frames, paths).
  Sample Rate: turns the delays into samples. For OFDM, the subcarriers times their spacing.
  Update Interval: samples for each row. 0 takes a row for each of the Base Station's frames.
  Within a Frame: Moving interpolates from each row to the next, which suits files that have a row for every frame.

file_format: 1
