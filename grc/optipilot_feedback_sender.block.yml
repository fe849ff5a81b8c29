id: optipilot_feedback_sender
label: Feedback Sender
category: '[OptiPilot]/User'
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:5556

inputs:
- id: packet
  domain: message
  optional: false

asserts:
- ${ address.startswith(('tcp://', 'ipc://', 'udp://')) }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.feedback_sender(${address})

documentation: |-
  Sends the user's reports to a Feedback Receiver. While none is listening, it drops them.

  Address: the Feedback Receiver's.

  packet (in): from the User Terminal's feedback port.

file_format: 1
