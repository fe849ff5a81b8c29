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
  Simulates the phase shifters between a Base Station's radio chains and the antennas, as set by its "phases" tags. Give it the same Phase Bits and Radio Chains as the station.

file_format: 1
