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
  The user's side. It finds frames by their "frame" tags, and knows neither the pilots nor the channel.

  User: the number that its feedback carries, where a Channel Tracker serves several.

  data (optional): the symbols after the pilots, with the "frame" tag on the first.
  feedback (out): each frame's number and received pilots, for the Channel Estimator or Channel Tracker. Pilots that are cut short or not finite are reported as lost.

file_format: 1
