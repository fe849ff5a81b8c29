id: optipilot_azimuth_tagger
label: Azimuth Tagger
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: vlen
  label: Vector Length
  dtype: int
  default: '64'
- id: azimuths
  label: Azimuths
  dtype: real_vector
  default: '[-20, 5, 31]'
- id: elevations
  label: Elevations
  dtype: real_vector
  default: '[]'
  hide: "${ 'none' if len(elevations) else 'part' }"
- id: unit
  label: Unit
  dtype: enum
  default: "'degrees'"
  options: ["'degrees'", "'radians'"]
  option_labels: [Degrees, Radians]
- id: reference
  label: Measured From
  dtype: enum
  default: "'broadside'"
  options: ["'broadside'", "'axis'"]
  option_labels: [Broadside, Array axis]
- id: interval
  label: Repeat Every (items)
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: '${vlen}'
- id: azimuths
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${vlen}'

asserts:
- ${ 1 <= vlen <= 4096 }
- ${ len(azimuths) <= 64 }
- ${ interval >= 0 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.azimuth_tagger(${vlen}, ${azimuths}, unit=${unit}, reference=${reference}, interval=${interval}, elevations=${elevations})
  callbacks:
  - set_azimuths(${azimuths}, ${elevations})

documentation: |-
  Adds "azimuths" tags to a stream, for the Pilot Designer. The tags always hold radians from broadside.

  Azimuths: one for each path. With [], the block waits for a message. Live.
  Unit, Measured From: these apply to Azimuths and to messages. Positive angles from broadside lean towards the last antenna. From the array's axis, as gr-doa reports them, 0° points at the last antenna.
  Repeat Every: with 0, only the first item and each change are tagged.
  Elevations: one for each azimuth, measured from the horizon. [] means zeros. Live.

  azimuths (in): a number, a vector, a (name . value) pair, or a dictionary with "azimuths". Without elevations, azimuths behind the array are folded to the front.

file_format: 1
