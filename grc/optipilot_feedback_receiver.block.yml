id: optipilot_feedback_receiver
label: Feedback Receiver
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:5556

outputs:
- id: packet
  domain: message
  optional: false

asserts:
- ${ address.startswith(('tcp://', 'ipc://', 'udp://')) }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.feedback_receiver(${address})

documentation: |-
  Listens for a Feedback Sender in another process. Unlike a ZMQ SUB Message Source, it survives malformed input.

  Address: a tcp://, ipc:// or udp:// address to bind. For a remote sender, use this host's numeric address on a network that you trust.

  packet (out): to the Base Station's feedback port.

file_format: 1
