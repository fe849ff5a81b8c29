id: optipilot_shifter_bank
label: Phase Shifters
category: '[OptiPilot]/Simulation'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: phase_bits
  label: Phase Bits
  dtype: int
  default: '3'
- id: chains
  label: Radio Chains
  dtype: int
  default: '1'
- id: subarrays
  label: Each Chain Reaches
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [All Antennas, Its Own Subarray]
  hide: "${ 'none' if chains > 1 else 'all' }"

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: '${chains}'

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${antennas}'

asserts:
- ${ 1 <= antennas <= 4096 }
- ${ 1 <= phase_bits <= 8 }
- ${ 1 <= chains <= min(antennas, 64) }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.shifter_bank(${antennas}, ${phase_bits}, ${chains}, ${subarrays})

documentation: |-
  Simulates the phase shifters between a Base Station's radio chains and the antennas. Give both the same numbers. Each "phases" tag sets them from its own sample on.

  in: the chains' samples, from the Base Station.
  out: what the antennas carry, for a Channel Simulator or a Channel Replay.

file_format: 1
