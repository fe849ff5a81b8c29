id: optipilot_feedback_decoder
label: Feedback Decoder
category: '[OptiPilot]/Base Station'
flags: [python]

inputs:
- id: packet
  domain: message
  optional: false

outputs:
- id: feedback
  domain: message
  optional: false

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.feedback_decoder()

documentation: |-
  Turns the Feedback Encoder's bytes back into reports. Corrupt packets are logged, counted and dropped.

  packet (in), feedback (out): from a Feedback Receiver, and to the tracker or estimator.

file_format: 1
