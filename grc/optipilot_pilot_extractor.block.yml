id: optipilot_pilot_extractor
label: Pilot Extractor
category: '[OptiPilot]/User'
flags: [python]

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

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.pilot_extractor()

documentation: |-
  The user's side. It finds frames by their "frame" tags, and knows neither the pilots nor the channel.

  data (optional): the symbols after the pilots, with the "frame" tag on the first.
  feedback (out): each frame's number and received pilots, for the Channel Estimator or Channel Tracker. Pilots that are cut short or not finite are reported as lost.

file_format: 1
