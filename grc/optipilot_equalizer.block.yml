id: optipilot_equalizer
label: Equalizer
category: '[OptiPilot]/User'
flags: [python]

parameters:
- id: references
  label: Reference Symbols
  dtype: int
  default: '16'
- id: user
  label: User
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: payload
  domain: stream
  dtype: complex

asserts:
- ${ 1 <= references <= 4096 }
- ${ 0 <= user < min(references, 64) }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.equalizer(${references}, user=${user})

documentation: |-
  Corrects the gain and phase of the Pilot Extractor's data, which it measures on each frame's reference symbols. It works with any constellation.

  Reference Symbols: the same number as in the Precoder.
  User: this user's place in the Precoder's input.

  payload (out): one symbol for each that entered the Precoder, at the same scale.

file_format: 1
