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
  Measures each frame's gain and phase on the Precoder's reference symbols, and corrects the payload with them. It makes no decisions, so any constellation will do.

  Reference Symbols: as in the Precoder.
  User: its place in the Precoder's input. Each user has references of its own.

  in: the Pilot Extractor's data.
  payload: one symbol for each that entered the Precoder, at the same scale, with the "frame" tag on each frame's first. A frame whose references are zero or not finite gives zeros.

file_format: 1
