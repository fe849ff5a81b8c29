id: optipilot_moving_channel
label: Moving Channel
category: '[OptiPilot]/Simulation'
flags: [python]

parameters:
- id: model
  label: Model
  dtype: enum
  default: "'street'"
  options: ["'cdl-a'", "'cdl-b'", "'cdl-c'", "'cdl-d'", "'cdl-e'", "'street'", "'room'"]
  option_labels: [CDL-A, CDL-B, CDL-C, CDL-D, CDL-E, Street, Room]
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
- id: speed_mps
  label: Speed (m/s)
  dtype: real
  default: '1'
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 3.5e9
- id: frame_s
  label: Frame Time (s)
  dtype: real
  default: 1e-3
- id: delay_spread_s
  label: Delay Spread (s)
  dtype: real
  default: 100e-9
  hide: "${ 'part' if 'cdl' in model else 'all' }"
- id: azimuth_deg
  label: User's Azimuth (deg)
  dtype: raw
  default: 'None'
  hide: "${ 'part' if 'cdl' in model else 'all' }"
- id: element
  label: Element Pattern
  dtype: enum
  default: "'sector'"
  options: ["'sector'", "'isotropic'"]
  option_labels: [Sector, Isotropic]
  hide: part
- id: frames
  label: Frames
  dtype: int
  default: '10000'
  hide: part
- id: repeat
  label: Repeat
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '1'
- id: update_interval
  label: Samples per Frame
  dtype: int
  default: '0'
  hide: part
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ antennas }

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
- ${ 0 <= speed_mps <= 1e4 }
- ${ 1e6 <= carrier_hz <= 1e12 }
- ${ 1e-9 <= frame_s <= 1e3 }
- ${ 0 <= delay_spread_s <= 1e-3 }
- ${ azimuth_deg is None or abs(azimuth_deg) <= 180 }
- ${ 1 <= frames <= 100000 }
- ${ seed >= 0 }
- ${ update_interval >= 0 }

templates:
  imports: |-
    import numpy
    from gnuradio import optipilot
  make: |-
    optipilot.moving_channel(${model}, ${ array if array != 'None' else antennas if polarizations == '1' else 'optipilot.ULA(({}) // 2, polarizations=2)'.format(antennas) }, snr_db=${snr_db}, band=${band}, frames=${frames}, seed=${seed}, repeat=${repeat}, update_interval=${update_interval}, speed_mps=${speed_mps}, carrier_hz=${carrier_hz}, frame_s=${frame_s}, delay_spread_s=${ delay_spread_s if 'cdl' in model else None }, azimuth=${ 'numpy.radians({})'.format(azimuth_deg) if 'cdl' in model and azimuth_deg != 'None' else None }, element=${element})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  Sends each frame through a moving user's channel, drawn from a model, and adds noise. For an OFDM Base Station's samples, use Moving Multipath.

  Model: a clustered delay line (CDL) of 3GPP TR 38.901, or a street or a room in which angles drift and paths are blocked.
  Speed, Carrier, Frame Time: in each frame the user moves by Speed times Frame Time, whatever the flowgraph's sample rate.
  Frames, Repeat: after this many frames the channel starts again, or the flowgraph ends.
  SNR: for a symbol of energy 1 on a perfectly aimed beam. Live.
  Delay Spread, User's Azimuth: these apply to CDL models. An azimuth of None is drawn within 60 degrees of broadside, and 0 gives the standard's angles.
  Element Pattern: a sector element has a beamwidth of 65 degrees.
  Samples per Frame: the frame length of a stream that has no tags. With 0, the block follows the "frame" tags.
  Band: None for a single carrier. For OFDM, enter optipilot.Band(subcarriers, spacing_hz) or optipilot.band_preset(name). Pilots are then counted in resource elements.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).

  truth (out): each frame's true channel, for the probes.

file_format: 1
