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
  Marks a stream with "azimuths" tags for the Pilot Designer. The tags hold radians from broadside, whatever the unit here.

  Vector Length: of the stream, which passes unchanged.
  Azimuths: one for each path; [] waits for a message. Live.
  Elevations: from the horizon, one for each azimuth. With [], they are 0 and azimuths from behind are folded to the front. Live.
  Unit, Measured From: of the parameter and of messages. Positive angles from broadside lean towards the last antenna. From the array's axis, as gr-doa reports, 0° points at the last antenna and 90° is broadside.
  Repeat Every: 0 tags the first item and each change.

  azimuths (in): a number, a vector, a (name . value) pair, or a dictionary with "azimuths".

file_format: 1
