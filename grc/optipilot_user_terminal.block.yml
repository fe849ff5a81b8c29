id: optipilot_user_terminal
label: User Terminal
category: '[OptiPilot]/User'
flags: [python]

parameters:
- id: feedback_bits
  label: Feedback Bits
  dtype: int
  default: '32'
- id: payload
  label: Payload Output
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: packets
  label: Decode Packets
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: user
  label: User
  dtype: int
  default: '0'
  hide: part
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: "${ 'part' if band is None else 'none' }"

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: payload
  domain: stream
  dtype: complex
  hide: ${ not payload }
- id: feedback
  domain: message
  optional: false
- id: pdu
  domain: message
  optional: true
  hide: ${ not packets }
- id: score
  domain: message
  optional: true
  hide: ${ not packets }

asserts:
- ${ 2 <= feedback_bits <= 16 or feedback_bits == 32 }
- ${ 0 <= user < 16 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.user_terminal(feedback_bits=${feedback_bits}, payload=${payload}, user=${user}, packets=${packets}, band=${band})
  callbacks:
  - encoder.set_bits(${feedback_bits})

documentation: |-
  The whole receiver for a Base Station: matched filter, synchronizer, pilot extractor, equalizer and feedback encoder. It needs to know nothing about the array or the frames.

  Feedback Bits: for each real and each imaginary part. 32 sends floats. Live.
  Payload Output: whether to put out the data symbols.
  Decode Packets: from a Base Station whose Data is packets. The receipts, with EVM, SNR and packet errors, go back with the feedback.
  Band: the Base Station's, for OFDM.
  User: its number, where the Base Station serves several.

  in: samples from the radio, at the base station's sample rate.
  feedback (out): PDUs, for a Feedback Sender, or straight to a Base Station in the same flowgraph.
  pdu (out): what the Base Station was given, each once and in order. score (out): each frame's EVM, SNR and packet errors.

file_format: 1
