id: optipilot_pilot_inserter
label: Pilot Inserter
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: frame_length
  label: Frame Length
  dtype: int
  default: '1024'
- id: timing
  label: Timing
  dtype: enum
  default: "'free-running'"
  options: ["'free-running'", "'lockstep'"]
  option_labels: [Free-running, Lockstep]
- id: delay
  label: Delay (frames)
  dtype: int
  default: '1'
  hide: "${ 'none' if 'lockstep' in str(timing) else 'all' }"
- id: timeout_s
  label: Timeout (s)
  dtype: real
  default: '1.0'
  hide: "${ 'part' if 'lockstep' in str(timing) else 'all' }"
- id: frames
  label: Frames
  dtype: int
  default: '0'
  hide: part

inputs:
- label: data
  domain: stream
  dtype: complex
  vlen: '${antennas}'
- id: pilots
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${antennas}'
- id: sent
  domain: message
  optional: true

asserts:
- ${ 1 <= antennas <= 4096 }
- ${ frame_length >= 1 }
- ${ 1 <= delay <= 256 }
- ${ timeout_s > 0 }
- ${ frames >= 0 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.pilot_inserter(${antennas}, ${frame_length}, ${timing}, delay=${delay}, timeout_s=${timeout_s}, frames=${frames})

documentation: |-
  Cuts the antennas' stream into numbered frames, each with the pilots conj(M) followed by data. A "frame" tag marks each start.

  Frame Length: in symbols, pilots included. Longer pilots are refused.
  Timing: Free-running never waits for feedback, as a radio requires. In Lockstep, frame k waits for the report of frame k - Delay, so that a simulation repeats exactly.
  Frames: stops after this many. With 0, it runs until the data ends.
  Timeout: how long Lockstep waits for a report that may have been lost.

  data (in): from a Precoder, or from a Null Source to send only pilots.
  pilots (in): designs from a Pilot Designer or Channel Tracker.
  sent (out): each frame's number and pilots.

file_format: 1
