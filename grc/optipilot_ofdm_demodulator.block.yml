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
  Removes the cyclic prefix and takes the FFT. It does not synchronise.

  Band: as in the modulator.

  in: one antenna's samples, from the start of a symbol on, with the "frame" tags.
  out: resource elements, for a Subcarrier Mapper that unmaps.

file_format: 1
