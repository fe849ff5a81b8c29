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
  An inverse FFT and a cyclic prefix for each antenna. It keeps the mean power, and does not limit the peaks.

  Band: optipilot.Band(subcarriers, spacing_hz, cyclic_prefix).

  in: resource elements from the Subcarrier Mapper, lowest subcarrier first.
  out: samples, at subcarriers x spacing_hz a second.

file_format: 1
