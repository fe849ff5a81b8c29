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
- id: strategy
  label: Strategy
  dtype: string
  default: robust
  options: [robust, minimal, angle-constrained, least-squares, random]
  option_labels: [robust, minimal, angle-constrained, least-squares, random]
  hide: "${ 'all' if compare else 'none' }"
- id: pilot_budget
  label: Pilot Budget
  dtype: raw
  default: 'None'
- id: modulation
  label: Data
  dtype: enum
  default: 'None'
  options: ['None', "'auto'", "'qpsk'", "'16qam'", "'64qam'", "'qpsk-1/16'", "'qpsk-1/8'", "'qpsk-1/4'", "'qpsk-3/4'", "'16qam-3/4'", "'64qam-3/4'", "'64qam-5/6'"]
  option_labels: [Stream of Symbols, Packets at an Adaptive Rate, Packets in QPSK, Packets in 16-QAM, Packets in 64-QAM, Packets in QPSK at Rate 1/16, Packets in QPSK at Rate 1/8, Packets in QPSK at Rate 1/4, Packets in QPSK at Rate 3/4, Packets in 16-QAM at Rate 3/4, Packets in 64-QAM at Rate 3/4, Packets in 64-QAM at Rate 5/6]
- id: frame_length
  label: Frame Length
  dtype: raw
  default: 'None'
- id: timing
  label: Timing
  dtype: enum
  default: "'free-running'"
  options: ["'free-running'", "'lockstep'"]
  option_labels: [Free-running, Lockstep]
  hide: part
- id: delay
  label: Delay (frames)
  dtype: int
  default: '1'
  hide: "${ 'part' if 'lockstep' in str(timing) else 'all' }"
- id: users
  label: Users
  dtype: int
  default: '1'
  hide: part
- id: streams
  label: Output Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One of Vectors, One for Each Antenna]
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
- id: buffer_length
  label: Buffer Length
  dtype: int
  default: '512'
  hide: part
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
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: "${ 'part' if strategy == 'random' or 'random' in compare else 'all' }"
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: "${ 'part' if band is None else 'none' }"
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
- id: async_msgs
  domain: message
  optional: true
  hide: ${ not streams }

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
  The complete transmitter for a User Terminal: tracker, precoder, pilot inserter, calibration, air framer and pulse shaping.

  Strategy: one of the Pilot Designer's, a baseline, or FILE.py:NAME for a method of your own. Live.
  Pilot Budget: the mean number of pilot symbols in a frame. None takes 16, or 10 for each of several users, but at most 3/4 of the antennas. Least squares ignores it. Live.
  Data: symbols from the stream input, or coded packets that are resent until they arrive. The adaptive rate chooses each user's modulation and code rate.
  Frame Length: symbols of pilots and data, without the 256 of preamble and header. None takes 1024, or at least 14 OFDM symbols.
  Timing: Free-running never waits for feedback, as a radio requires. In Lockstep, frame k waits for the report of frame k - Delay, so that a simulation repeats exactly.
  Users: how many are served at once.
  Output Ports: a radio needs one for each antenna, and the channel blocks need vectors.
  Calibration File: a saved calibration, for radios that keep their phases. Live.
  Check Every: after this many frames without a full sounding, one is sent to check the calibration. 0 means never.
  Check Symbols: extra symbols in each frame that measure the in-use error. None takes 32 with Compare or packets, and otherwise 0.
  Full Scale, Headroom: the largest sample magnitude, and the ratio of the largest symbol to an antenna's mean power.
  Buffer Length: 6 to 32 times this many samples wait for the radio. Longer buffers run faster, but make the estimates older.
  Reacquire Every: the frames between full soundings, as in the paper. With None, the tracker decides when to sound. Live.
  Self-calibration: learns the antennas' gains while tracking. Reported angles then share an unknown offset.
  Own Estimator: FILE.py:NAME of your own estimator.
  Compare: strategies that take turns, such as robust,random,mine.py:my_pilots. Each has its own tracker.
  Patience: how long to wait for your own code before using the tracker's result instead.
  Seed: selects the pilots of the random strategy.
  Band: None for a single carrier. For OFDM, enter optipilot.Band(subcarriers, spacing_hz) or optipilot.band_preset(name). Pilots are then counted in resource elements.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).
  Phase Bits: the resolution of the phase shifters behind the Radio Chains, or 0 if each antenna has its own chain.

  data (in): one symbol of mean energy 1 for each user.
  pdu (in): 1 to 4,095 bytes, for the "user" in its metadata, or user 0.
  feedback (in): the User Terminal's PDUs.
  azimuths, leave (in): as on the Channel Tracker.
  calibration, sound (in), applied (out): from and to a Calibrator.
  async_msgs (in): from a USRP Sink. After keep_pace(sink, station) in a snippet, the station times its own bursts.
  out: two samples per symbol, or OFDM samples. The first port carries the tags.
  estimate, sent, reports, score (out): the estimates, each frame's pilots, the decoded feedback and the measured figures, for a Scoreboard or a Recorder.
  warning (out): the calibration no longer fits.
  phases (out): the phase shifters' settings, one frame ahead.

  With a Band, a Pilot Budget of None takes 48, or 12 for each of more than four users.

file_format: 1
