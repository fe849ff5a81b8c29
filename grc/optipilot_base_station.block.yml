id: optipilot_base_station
label: Base Station
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
  hide: "${ 'none' if array is None else 'all' }"
- id: polarizations
  label: Polarizations
  dtype: enum
  default: '1'
  options: ['1', '2']
  hide: "${ 'all' if array is not None else 'part' if str(polarizations) == '1' else 'none' }"
- id: array
  label: Array
  dtype: raw
  default: 'None'
  hide: "${ 'part' if array is None else 'none' }"
- id: phase_bits
  label: Phase Bits
  dtype: int
  default: '0'
  hide: "${ 'none' if phase_bits else 'part' }"
- id: chains
  label: Radio Chains
  dtype: int
  default: '1'
  hide: "${ 'none' if phase_bits else 'all' }"
- id: subarrays
  label: Each Chain Reaches
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [All Antennas, Its Own Subarray]
  hide: "${ 'none' if phase_bits and chains > 1 else 'all' }"
- id: streams
  label: Output Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One of Vectors, One for Each Antenna]
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: "${ 'part' if band is None else 'none' }"
- id: frame_length
  label: Frame Length
  dtype: raw
  default: 'None'
- id: strategy
  label: Strategy
  dtype: string
  default: robust
  options: [robust, minimal, angle-constrained, least-squares, random]
  option_labels: [robust, minimal, angle-constrained, least-squares, random]
  hide: "${ 'all' if compare else 'none' }"
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: "${ 'part' if strategy == 'random' or 'random' in compare else 'all' }"
- id: estimator
  label: Own Estimator
  dtype: string
  default: ''
  hide: "${ 'none' if estimator else 'part' }"
- id: compare
  label: Compare
  dtype: string
  default: ''
  hide: "${ 'none' if compare else 'part' }"
- id: patience_s
  label: Patience (s)
  dtype: real
  default: '0.25'
  hide: part
- id: pilot_budget
  label: Pilot Budget
  dtype: raw
  default: 'None'
- id: reacquire_every
  label: Reacquire Every
  dtype: raw
  default: 'None'
  hide: part
- id: self_calibration
  label: Self-calibration
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
  hide: part
- id: modulation
  label: Data
  dtype: enum
  default: 'None'
  options: ['None', "'auto'", "'qpsk'", "'16qam'", "'64qam'", "'qpsk-1/16'", "'qpsk-1/8'", "'qpsk-1/4'", "'qpsk-3/4'", "'16qam-3/4'", "'64qam-3/4'", "'64qam-5/6'"]
  option_labels: [Stream of Symbols, Packets at an Adaptive Rate, Packets in QPSK, Packets in 16-QAM, Packets in 64-QAM, Packets in QPSK at Rate 1/16, Packets in QPSK at Rate 1/8, Packets in QPSK at Rate 1/4, Packets in QPSK at Rate 3/4, Packets in 16-QAM at Rate 3/4, Packets in 64-QAM at Rate 3/4, Packets in 64-QAM at Rate 5/6]
- id: check_symbols
  label: Check Symbols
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
  hide: ${ str(modulation) != 'None' }
- id: pdu
  domain: message
  optional: true
  hide: ${ str(modulation) == 'None' }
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
  vlen: ${ 1 if streams else chains if phase_bits else antennas }
  multiplicity: ${ (chains if phase_bits else antennas) if streams else 1 }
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
- id: score
  domain: message
  optional: true
- id: phases
  domain: message
  optional: true
  hide: ${ not phase_bits }

asserts:
- ${ 0 <= phase_bits <= 8 }
- ${ not phase_bits or 1 <= chains <= min(antennas, 64) }
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ frame_length is None or (frame_length > antennas + 16 if band is None else frame_length % band.subcarriers == 0) }
- ${ pilot_budget is None or pilot_budget >= 2 }
- ${ strategy in ('robust', 'minimal', 'angle-constrained', 'least-squares', 'random', 'beam-sweep', 'nr-type1', 'nr-etype2', 'omp') or '.py:' in strategy }
- ${ not estimator or '.py:' in estimator }
- ${ patience_s > 0 }
- ${ seed >= 0 }
- ${ check_symbols in (None, 0) or 8 <= check_symbols <= 1024 }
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
    optipilot.base_station(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, frame_length=${frame_length}, strategy=${strategy}, pilot_budget=${pilot_budget}, reacquire_every=${reacquire_every}, calibration=${calibration} or None, check_every=${check_every}, full_scale=${full_scale}, headroom_db=${headroom_db}, timing=${timing}, buffer_length=${buffer_length}, users=${users}, delay=${delay}, streams=${streams}, estimator=${estimator} or None, compare=${compare} or None, patience_s=${patience_s}, check_symbols=${check_symbols}, modulation=${modulation}, band=${band}, phase_bits=${phase_bits} or None, chains=${chains} if ${phase_bits} else None, subarrays=bool(${phase_bits} and ${subarrays}), self_calibration=${self_calibration}, seed=${seed})
  callbacks:
  - corrector.set_calibration(${calibration} or None)
  - tracker.set_strategy(${strategy})
  - tracker.set_pilot_budget(${pilot_budget})
  - tracker.set_reacquire_every(${reacquire_every})

documentation: |-
  The whole transmitter for a User Terminal: tracker, precoder, pilot inserter, calibration, air framer and pulse shaping. It warns when the calibration no longer fits.

  Self-calibration: learns the antennas' gains while tracking, if they differ. Angles then have one unknown offset.
  Phase Bits: 0 for a radio chain at each antenna. Otherwise those of the phase shifters behind the Radio Chains.
  Array: None for a ULA. Otherwise optipilot.UPA(rows, columns) or optipilot.Array(positions), with as many Antennas.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas counts both. An Array has its own, as in optipilot.UPA(4, 8, polarizations=2).
  Output Ports: a port for each antenna suits a radio, and the first has the tags. Vectors suit the simulator.
  Band: None for one carrier. For OFDM, optipilot.Band(256, 120e3), or optipilot.band_preset("802.11"), "nr-30khz" or "nr-120khz". The budget then counts resource elements, and None is 48, or 12 for each of more than four users.
  Frame Length: symbols of pilots and data, to which preamble and header add 256; for OFDM, a multiple of the subcarriers. None is 1024, or at least 14 OFDM symbols.
  Strategy, Pilot Budget, Reacquire Every: as in the Channel Tracker. The strategy may be FILE.py:NAME, and a budget of None suits the array. Live.
  Seed: of random pilots, which are the same in every run with the same seed.
  Own Estimator, Compare, Patience: as in the Channel Tracker. Compare takes a list such as robust,minimal,mine.py:my_pilots.
  Data: symbols from the stream input, or coded packets from "pdu", which are resent until the user has them. Test packets fill any pause. Adaptive chooses the modulation and code rate for each user. Where no rate is given, it is 1/2.
  Check Symbols: in each frame, to measure the error in use for "score". None is 32 with Compare or packets, and otherwise 0.
  Calibration File: a saved one, for radios that keep their phases; on others, connect a Calibrator. Live.
  Check Every: frames without a sounding, after which one is spent on checking the calibration. 0 is never.
  Full Scale: no sample on any antenna has a larger modulus.
  Headroom: from an antenna's mean power up to the largest symbol. The preamble has that peak, and sweeps a narrow beam for users who are not heard.
  Timing: free-running for a radio, lockstep for a simulation that must not depend on the machine's speed.
  Buffer Length: 6 times as many samples wait for the radio, and up to 32 times while the block cannot keep up; fewer on wide arrays. Longer is faster, and makes the estimates older.
  Users: how many it serves at once. A data item holds a symbol for each, and a number on "leave" forgets that user.
  Delay: in lockstep, frame k's pilots and precoder know the reports up to frame k - Delay.

  data: symbols of mean energy 1. A Null Source sends pilots alone.
  feedback (in): the User Terminal's PDUs. azimuths (in): hints, in radians. calibration, sound (in): from a Calibrator.
  pdu (in): 1 to 4,095 bytes each, for the user that the metadata's "user" names, or user 0.
  out: two samples a symbol; for OFDM, one for each subcarrier and for the prefix.
  phases (out): with Phase Bits, "out" has the chains' samples. "phases" tags on it, and this port a frame ahead, set the shifters.
  score (out): each frame's measured error and the user's receipts, for a Scoreboard or a Recorder.
  estimate, sent, reports (out): the tracker's results, each frame's pilots and channel in use, and the decoded feedback. warning (out): the calibration no longer fits. applied (out): the calibration in use, for a Calibrator.

file_format: 1
