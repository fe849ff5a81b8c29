id: optipilot_channel_replay
label: Channel Replay
category: '[OptiPilot]/Simulation'
flags: [python]

parameters:
- id: file
  label: File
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
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '30'
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
- id: hold
  label: Frames per Row
  dtype: int
  default: '1'
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: update_interval
  label: Samples per Frame
  dtype: int
  default: '0'
  hide: part
- id: variable
  label: Variable
  category: File Layout
  dtype: string
  default: ''
  hide: part
- id: antenna_axis
  label: Antenna Axis
  category: File Layout
  dtype: raw
  default: None
  hide: part
- id: axes
  label: Axes
  category: File Layout
  dtype: string
  default: ''
  hide: part
- id: interleaved
  label: Polarizations Interleaved
  category: File Layout
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: columns
  label: Columns
  category: File Layout
  dtype: enum
  default: None
  options: [None, "'pairs'", "'halves'", "'real'", "'polar-deg'", "'polar-rad'"]
  option_labels: [Automatic, 'Re, im, re, im', 'All re, then all im', Real, 'Modulus, degrees', 'Modulus, radians']
  hide: part
- id: skip_columns
  label: Skip Columns
  category: File Layout
  dtype: raw
  default: None
  hide: part
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: part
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
  vlen: '${antennas}'

outputs:
- label: out
  domain: stream
  dtype: complex
- id: truth
  domain: message
  optional: true

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ seed >= 0 }
- ${ hold >= 1 }
- ${ update_interval >= 0 }

templates:
  imports: |-
    import numpy
    from gnuradio import optipilot
  make: |-
    optipilot.channel_replay(${file} or optipilot.files.DEMO_WALK, snr_db=${snr_db}, seed=${seed}, hold=${hold}, repeat=${repeat}, antennas=${antennas}, update_interval=${update_interval}, variable=${variable}, antenna_axis=${antenna_axis}, columns=${columns}, skip_columns=${skip_columns}, band=${band}, array=${ array if array != 'None' or polarizations == '1' else 'optipilot.ULA(({}) // 2, polarizations=2)'.format(antennas) }, axes=${axes}, interleaved=${interleaved}, polarization=optipilot.files.CrossPolarization(${cross_polar_db}, numpy.radians(${slant_deg}), numpy.radians(${slant_step_deg})))
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  Sends each frame through the next stored channel, and adds noise. The file is scaled to a mean channel energy of 1.

  Array: None for a half-wavelength ULA. Otherwise the file's paths are played on this one, with as many Antennas.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas counts both. An Array has its own, as in optipilot.UPA(4, 8, polarizations=2).
  File: channels of shape (frames, antennas), as NumPy, MATLAB, SigMF, raw complex64 or text. Leave it empty for the 64-antenna street-canyon walk that comes with the module.
  Antennas: how many the file has. It gives a raw file's row length, and tells if a file is transposed.
  SNR: for a symbol of energy 1, so the noise variance is 10**(-SNR/10). Live.
  Seed: of the noise.
  Frames per Row: hold each channel this long, to send data on an estimate.
  Repeat: otherwise the flowgraph ends after the last row.
  Samples per Frame: for a stream without tags, such as a Base Station's behind a network block. 0 follows the "frame" tags.
  File Layout: only for a file that is refused as ambiguous. The message names one of these, as in --skip-columns.
  Band: None for one carrier, or optipilot.Band(subcarriers, spacing_hz) for OFDM. Items are then resource elements, and the file must hold path_gain, path_azimuth_rad and path_delay_s.
  Cross-Polar Ratio, User's Slant, Its Turning: on two polarisations, they split the gain of each of the file's paths between the panel's antennas at +45 and -45 degrees. The slant counts from the vertical.

  truth (out): each frame's channel. It is for the Error Probe only.

file_format: 1
