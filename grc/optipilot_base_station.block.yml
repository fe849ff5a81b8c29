id: optipilot_base_station
label: Base Station
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '4'
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
- id: streams
  label: Output Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One of Vectors, One for Each Antenna]
- id: frame_length
  label: Frame Length
  dtype: int
  default: '1024'
- id: strategy
  label: Strategy
  dtype: string
  default: robust
  options: [robust, minimal, angle-constrained, least-squares, random]
  option_labels: [robust, minimal, angle-constrained, least-squares, random]
- id: pilot_budget
  label: Pilot Budget
  dtype: int
  default: '16'
- id: reacquire_every
  label: Reacquire Every
  dtype: raw
  default: 'None'
  hide: part
- id: calibration
  label: Calibration File
  dtype: file_open
  default: ''
- id: check_every
  label: Check Every (frames)
  dtype: int
  default: '100'
  hide: part
- id: full_scale
  label: Full Scale
  dtype: real
  default: '0.7'
- id: headroom_db
  label: Headroom (dB)
  dtype: real
  default: '10'
  hide: part
- id: timing
  label: Timing
  dtype: enum
  default: "'free-running'"
  options: ["'free-running'", "'lockstep'"]
  option_labels: [Free-running, Lockstep]
  hide: part
- id: buffer_length
  label: Buffer Length
  dtype: int
  default: '512'
  hide: part
- id: users
  label: Users
  dtype: int
  default: '1'
  hide: part
- id: delay
  label: Delay (frames)
  dtype: int
  default: '1'
  hide: "${ 'part' if 'lockstep' in str(timing) else 'all' }"

inputs:
- label: data
  domain: stream
  dtype: complex
  vlen: '${users}'
- id: feedback
  domain: message
  optional: false
- id: azimuths
  domain: message
  optional: true
- id: calibration
  domain: message
  optional: true
- id: leave
  domain: message
  optional: true
  hide: ${ users == 1 }
- id: sound
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ 1 if streams else antennas }
  multiplicity: ${ antennas if streams else 1 }
- id: estimate
  domain: message
  optional: true
- id: sent
  domain: message
  optional: true
- id: reports
  domain: message
  optional: true
- id: warning
  domain: message
  optional: true
- id: applied
  domain: message
  optional: true

asserts:
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ frame_length > antennas + 16 }
- ${ pilot_budget >= 2 }
- ${ reacquire_every is None or reacquire_every >= 1 }
- ${ check_every >= 0 }
- ${ full_scale > 0 }
- ${ 0 <= headroom_db <= 60 }
- ${ 512 <= buffer_length <= 65536 }
- ${ 1 <= users <= 16 }
- ${ 1 <= delay <= 256 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.base_station(optipilot.ULA(${antennas}, ${spacing}), frame_length=${frame_length}, strategy=${strategy}, pilot_budget=${pilot_budget}, reacquire_every=${reacquire_every}, calibration=${calibration} or None, check_every=${check_every}, full_scale=${full_scale}, headroom_db=${headroom_db}, timing=${timing}, buffer_length=${buffer_length}, users=${users}, delay=${delay}, streams=${streams})
  callbacks:
  - corrector.set_calibration(${calibration} or None)
  - tracker.set_strategy(${strategy})
  - tracker.set_pilot_budget(${pilot_budget})
  - tracker.set_reacquire_every(${reacquire_every})

documentation: |-
  The whole transmitter for a User Terminal: tracker, precoder, pilot inserter, calibration, air framer and pulse shaping. It warns when the calibration no longer fits.

  Output Ports: a port for each antenna suits a radio, and the first has the tags. Vectors suit the simulator.
  Frame Length: symbols of pilots and data. Preamble and header add 256.
  Strategy, Pilot Budget, Reacquire Every: as in the Channel Tracker. Live.
  Calibration File: a saved one, for radios that keep their phases; on others, connect a Calibrator. Live.
  Check Every: frames without a sounding, after which one is spent on checking the calibration. 0 is never.
  Full Scale: no sample on any antenna has a larger modulus.
  Headroom: from an antenna's mean power up to the largest symbol.
  Timing: free-running for a radio, lockstep for a simulation that must not depend on the machine's speed.
  Buffer Length: 6 times as many samples wait for the radio, and up to 32 times while the block cannot keep up; fewer on wide arrays. Longer is faster, and makes the estimates older.
  Users: how many it serves at once. A data item holds a symbol for each, and a number on "leave" forgets that user.
  Delay: in lockstep, frame k's pilots and precoder know the reports up to frame k - Delay.

  data: symbols of mean energy 1. A Null Source sends pilots alone.
  feedback (in): the User Terminal's PDUs. azimuths (in): hints, in radians. calibration, sound (in): from a Calibrator.
  out: two samples a symbol.
  estimate, sent, reports (out): the tracker's results, each frame's pilots and channel in use, and the decoded feedback. warning (out): the calibration no longer fits. applied (out): the calibration in use, for a Calibrator.

file_format: 1
