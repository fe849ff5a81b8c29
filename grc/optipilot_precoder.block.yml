id: optipilot_precoder
label: Precoder
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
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
  Beamforms data on the channel that is predicted for each frame: by maximum ratio for one user, and by regularised zero forcing for several. The data waits until there is an estimate.

  Frame Length: the same as the Pilot Inserter's. It must hold the longest pilots, the references and one data symbol.
  Users: each input item holds one symbol for each. An absent user's symbols are dropped while others are served.
  Reference Symbols: known symbols for the Equalizer. The noise on R of them costs 10 log10(1 + 1/R) dB.
  Timing: Free-running never waits for feedback, as a radio requires. In Lockstep, frame k waits for the report of frame k - Delay, so that a simulation repeats exactly.
  Timeout: how long Lockstep waits for a report that may have been lost.
  Band: None for a single carrier. For OFDM, enter optipilot.Band(subcarriers, spacing_hz) or optipilot.band_preset(name). Pilots are then counted in resource elements.
  Phase Bits: the resolution of the phase shifters behind the Radio Chains, or 0 if each antenna has its own chain.

  pilots (in): connect the designs here and not to the Pilot Inserter, which then follows this block's timing.
  estimate (in): from a Channel Estimator. A tracker does not need it.
  out: to the Pilot Inserter.

file_format: 1
