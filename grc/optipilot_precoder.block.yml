id: optipilot_precoder
label: Precoder
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: phase_bits
  label: Phase Bits
  dtype: int
  default: '0'
  hide: "${ 'none' if phase_bits else 'part' }"
- id: chains
  label: Radio Chains
  dtype: int
  default: '1'
  hide: "${ 'none' if phase_bits else 'all' }"
- id: subarrays
  label: Each Chain Reaches
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [All Antennas, Its Own Subarray]
  hide: "${ 'none' if phase_bits and chains > 1 else 'all' }"
- id: frame_length
  label: Frame Length
  dtype: int
  default: '1024'
- id: timing
  label: Timing
  dtype: enum
  default: "'free-running'"
  options: ["'free-running'", "'lockstep'"]
  option_labels: [Free-running, Lockstep]
- id: delay
  label: Delay (frames)
  dtype: int
  default: '1'
  hide: "${ 'none' if 'lockstep' in str(timing) else 'all' }"
- id: timeout_s
  label: Timeout (s)
  dtype: real
  default: '1.0'
  hide: "${ 'part' if 'lockstep' in str(timing) else 'all' }"
- id: references
  label: Reference Symbols
  dtype: int
  default: '16'
- id: users
  label: Users
  dtype: int
  default: '1'
  hide: part
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: "${ 'part' if band is None else 'none' }"

inputs:
- label: data
  domain: stream
  dtype: complex
  vlen: '${users}'
- id: pilots
  domain: message
  optional: true
- id: estimate
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${antennas}'

asserts:
- ${ 0 <= phase_bits <= 8 }
- ${ not phase_bits or 1 <= chains <= min(antennas, 64) }
- ${ 1 <= antennas <= 4096 }
- ${ 1 <= references <= 4096 }
- ${ frame_length > references }
- ${ 1 <= delay <= 256 }
- ${ timeout_s > 0 }
- ${ 1 <= users <= 64 }
- ${ references >= users }
- ${ band is None or (frame_length % band.subcarriers == 0 and not phase_bits) }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.precoder(${antennas}, ${frame_length}, ${timing}, delay=${delay}, timeout_s=${timeout_s}, references=${references}, users=${users}, phase_bits=${phase_bits} or None, chains=${chains} if ${phase_bits} else None, subarrays=bool(${phase_bits} and ${subarrays}), band=${band})

documentation: |-
  Sends data symbols along the estimated channel, by maximum ratio, at their own energy. With a Channel Tracker, each frame is sent on the channel predicted for that very frame. The weights change only between frames. Until the first estimate, frames are idle and the data waits.

  Phase Bits: 0 for a radio chain at each antenna. Otherwise those of the phase shifters behind the Radio Chains.
  Frame Length: the same as in the Pilot Inserter. It must hold the longest pilots, the references and one data symbol.
  Timing, Delay, Timeout: as in the Pilot Inserter, which then follows this block's timing.
  Reference Symbols: known symbols in each frame, the same number as in the Equalizer. Their noise costs 10 log10(1 + 1/references) dB.
  Users: as in the Channel Tracker. With several, an input item holds a symbol for each, and they share the power equally under regularised zero-forcing. While others are served, the symbols of an absent user are dropped.
  Band: None for one carrier. With the Channel Tracker's band, items are resource elements, for a Subcarrier Mapper behind the inserter. Each is precoded for its own subcarrier, and the guards stay empty.

  data: symbols, such as from a Constellation Encoder. A "pilots" tag applies from the next frame.
  pilots (in): designs from a Channel Tracker, which carry its estimate and forecast, or from a Pilot Designer. Connect them here and not to the inserter.
  estimate (in): from a Channel Estimator. Not needed with a tracker.
  out: to the Pilot Inserter, with each frame's design as a "pilots" tag. The tag also has the channels that were used, as "in_use".

file_format: 1
