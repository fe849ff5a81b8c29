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
  The complete receiver for a Base Station: matched filter, synchronizer, pilot extractor, equalizer and feedback encoder. It needs no knowledge of the array.

  Decode Packets: turn this on if the Base Station sends packets.
  Payload Output: whether to put out the data symbols.
  Feedback Bits: the bits for each real and each imaginary part of a report. 32 sends floats. Live.
  User: its number, if the Base Station serves several.
  Band: None for a single carrier. For OFDM, enter optipilot.Band(subcarriers, spacing_hz) or optipilot.band_preset(name). Pilots are then counted in resource elements.

  feedback (out): PDUs for a Feedback Sender, or for a Base Station in the same flowgraph.
  pdu (out): the Base Station's PDUs, each once and in order.
  score (out): each frame's EVM, SNR and packet errors.

file_format: 1
