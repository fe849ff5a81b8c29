id: optipilot_array_impairments
label: Array Impairments
category: '[OptiPilot]/Simulation'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: gains
  label: Gains
  dtype: raw
  default: 'None'
- id: skew
  label: Skew (samples)
  dtype: raw
  default: 'None'
- id: clip_level
  label: Clip Level
  dtype: raw
  default: 'None'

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
- ${ gains is None or len(gains) == antennas }
- ${ skew is None or len(skew) == antennas }
- ${ clip_level is None or clip_level > 0 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.array_impairments(${antennas}, gains=${gains}, skew=${skew}, clip_level=${clip_level})
  callbacks:
  - set_gains(${gains})

documentation: |-
  Simulates an uncalibrated transmitter. Put it just before the channel. A setting of None adds nothing.

  Gains: one complex number for each antenna, such as optipilot.random_gains(64). Live.
  Skew: each antenna's delay, within ±32 samples. It needs a pulse-shaped signal.
  Clip Level: I and Q are each limited to this, before the skew and the gains.

file_format: 1
