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
  Turns the Feedback Encoder's bytes back into reports. A corrupt packet is logged, counted and dropped.

  packet (in): a PDU, from a Feedback Receiver.
  feedback (out): to the Channel Tracker or Channel Estimator.

file_format: 1
