id: optipilot_pilot_extractor
label: Pilot Extractor
category: '[OptiPilot]/User'
flags: [python]

parameters:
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
- label: data
  domain: stream
  dtype: complex
  optional: true
- id: feedback
  domain: message
  optional: true

asserts:
- ${ 0 <= user < 64 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.pilot_extractor(user=${user})

documentation: |-
  Reports what the user received during each frame's pilots. It finds frames by their "frame" tags, and knows neither the pilots nor the channel.

  User: the number that its reports carry.

  data (out): the symbols after the pilots.
  feedback (out): the reports. Pilots that are cut short or not finite are reported as lost.

file_format: 1
