id: optipilot_feedback_encoder
label: Feedback Encoder
category: '[OptiPilot]/User'
flags: [python]

parameters:
- id: bits
  label: Bits per Part
  dtype: int
  default: '32'

inputs:
- id: feedback
  domain: message
  optional: false

outputs:
- id: packet
  domain: message
  optional: false

asserts:
- ${ 2 <= bits <= 16 or bits == 32 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.feedback_encoder(${bits})
  callbacks:
  - set_bits(${bits})

documentation: |-
  Turns the Pilot Extractor's reports into versioned, checksummed bytes.

  Bits per Part: the bits for each real and each imaginary part. 32 sends floats. Live.

  feedback (in), packet (out): a report, and its PDU for a Feedback Sender.

file_format: 1
