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
  Sends each frame through the next stored channel, and adds noise. The file is scaled to a mean channel energy of 1. With an Array or a Band, the channels are built from the file's paths.

  File: channels of shape (frames, antennas). Leave it empty for the shipped walk through a street canyon.
  Antennas: how many the file has.
  SNR: for a symbol of energy 1 on a perfectly aimed beam. Live.
  Frames per Row, Repeat: how long each channel is held, and whether the file starts again at its end.
  File Layout: needed only if the file is refused as ambiguous. The message names the setting.
  Samples per Frame: the frame length of a stream that has no tags. With 0, the block follows the "frame" tags.
  Band: None for a single carrier. For OFDM, enter optipilot.Band(subcarriers, spacing_hz) or optipilot.band_preset(name). Pilots are then counted in resource elements.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).
  Cross-Polar Ratio, User's Slant, Its Turning: these split each path's gain between a cross-polarised panel's antennas, which lie at +45 and -45 degrees. The slant is measured from the vertical.

  truth (out): each frame's true channel, for the probes.

file_format: 1
