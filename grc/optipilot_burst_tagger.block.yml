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
  Marks a stream as timed bursts, so that all channels of a USRP Sink start together. A Base Station does this itself, so the block is needed only if others stand between it and the radio. Leave the sink's TSB tag name empty, and call keep_pace(sink, tagger) in a snippet.

  Sample Rate: the radio's real rate, which keep_pace reads from the sink.
  Start Time: of the first sample, on the radio's clock. With keep_pace, it is at least a second after the flowgraph starts.
  Ports: the sink needs one for each antenna. Vectors need a Vector to Streams block after this one.
  Pause after a Fault: the silence before the next burst, in which the host gets ahead again.

  async_msgs (in): from the sink's port of that name. After an underflow, a late packet or a lost one, the burst ends with one item of zeros, and a new one starts at the next "frame" tag.

file_format: 1
