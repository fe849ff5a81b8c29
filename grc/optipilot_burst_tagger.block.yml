id: optipilot_burst_tagger
label: Burst Tagger
category: '[OptiPilot]/Testbed'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: streams
  label: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One of Vectors, One for Each Antenna]
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: start_time_s
  label: Start Time (s)
  dtype: real
  default: '2.0'
- id: pause_s
  label: Pause after a Fault (s)
  dtype: real
  default: '0.1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ 1 if streams else antennas }
  multiplicity: ${ antennas if streams else 1 }
- id: async_msgs
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ 1 if streams else antennas }
  multiplicity: ${ antennas if streams else 1 }

asserts:
- ${ 1 <= antennas <= 4096 }
- ${ sample_rate >= 1 }
- ${ start_time_s >= 0 }
- ${ 0 < pause_s <= 60 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.burst_tagger(${antennas}, ${sample_rate}, start_time_s=${start_time_s}, pause_s=${pause_s}, streams=${streams})

documentation: |-
  Places tx_time, tx_sob and tx_eob for a UHD sink, so that all its channels start together. Leave the sink's TSB tag name empty. It has not run on a real radio.

  Ports: with one for each antenna, it fits between a Base Station and the sink. Vectors need a Vector to Streams block after it.
  Sample Rate: the radio's actual rate.
  Start Time: of the first sample, on the radio's clock.
  Pause after a Fault: the silence before the next burst, in which the host gets ahead again.

  async_msgs: from the sink's port of that name. After an underflow, a late packet or a lost one, the burst ends with one item of zeros, and a new one starts at the next "frame" tag.

file_format: 1
