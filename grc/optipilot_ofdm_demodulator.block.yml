id: optipilot_ofdm_demodulator
label: OFDM Array Demodulator
category: '[OptiPilot]/OFDM'
flags: [python]

parameters:
- id: band
  label: Band
  dtype: raw
  default: optipilot.Band(256, 120e3)

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ band is not None }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.ofdm_demodulator(${band})

documentation: |-
  Removes the cyclic prefix from one antenna's samples and takes the FFT. It does not synchronise, so the input must start on a symbol and carry "frame" tags.

  Band: the same as the modulator's.

file_format: 1
