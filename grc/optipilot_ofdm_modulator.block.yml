id: optipilot_ofdm_modulator
label: OFDM Array Modulator
category: '[OptiPilot]/OFDM'
flags: [python]

parameters:
- id: band
  label: Band
  dtype: raw
  default: optipilot.Band(256, 120e3)
- id: antennas
  label: Antennas
  dtype: int
  default: '64'

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: '${antennas}'

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${antennas}'

asserts:
- ${ 1 <= antennas <= 4096 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.ofdm_modulator(${band}, ${antennas})

documentation: |-
  Applies a unitary inverse FFT and a cyclic prefix to each antenna's resource elements, which come lowest subcarrier first. It does not limit the peaks. Tags move to the start of their OFDM symbol.

  Band: optipilot.Band(subcarriers, spacing_hz, cyclic_prefix).

file_format: 1
