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
  Cuts the antennas' stream into numbered frames: the pilots conj(M), then data up to the frame's length. Each frame starts with a "frame" tag.

  Frame Length: symbols, pilots included. Longer pilots are refused; a tracker's full sounding takes one symbol for each antenna.
  Timing: free-running never waits and takes the newest design; use it with radios and in open loop. In lockstep, frame k + Delay waits for the outcome of frame k, so a closed-loop simulation repeats exactly.
  Timeout: how long lockstep waits for feedback that may be lost.
  Frames: stop after this many; 0 runs until the data ends.

  data: one vector for each symbol. From a Precoder, or a Null Source for pilots alone. A "pilots" tag applies from the next frame.
  pilots (in): designs from a Pilot Designer or Channel Tracker.
  sent (out): each frame's number and pilots, for the estimator or tracker.

file_format: 1
