id: optipilot_channel_tracker
label: Channel Tracker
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
  hide: "${ 'part' if array is None else 'all' }"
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
- id: noise_variance
  label: Noise Variance
  dtype: raw
  default: 'None'
- id: users
  label: Users
  dtype: int
  default: '1'
  hide: part
- id: weights
  label: Weights
  dtype: raw
  default: 'None'
  hide: "${ 'part' if users > 1 else 'all' }"
- id: leave_after
  label: Leave After (frames)
  dtype: int
  default: '100'
  hide: "${ 'part' if users > 1 else 'all' }"
- id: max_backlog
  label: Max Backlog (frames)
  dtype: int
  default: '16'
  hide: part
- id: cpu_share
  label: CPU Share
  dtype: real
  default: '0.1'
  hide: part
- id: reacquire_every
  label: Reacquire Every (frames)
  dtype: raw
  default: 'None'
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
  hide: part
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
- id: sent
  domain: message
  optional: false
- id: feedback
  domain: message
  optional: false
- id: azimuths
  domain: message
  optional: true
- id: sound
  domain: message
  optional: true
- id: leave
  domain: message
  optional: true
  hide: ${ users == 1 }
- id: applied
  domain: message
  optional: true

outputs:
- id: pilots
  domain: message
  optional: false
- id: estimate
  domain: message
  optional: true
  multiplicity: ${ users }

asserts:
- ${ 0 <= phase_bits <= 8 }
- ${ not phase_bits or 1 <= chains <= min(antennas, 64) }
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ strategy in ('robust', 'minimal', 'angle-constrained', 'least-squares', 'random', 'beam-sweep', 'nr-type1', 'nr-etype2', 'omp') or '.py:' in strategy }
- ${ not estimator or '.py:' in estimator }
- ${ patience_s > 0 }
- ${ seed >= 0 }
- ${ noise_variance is None or noise_variance >= 0 }
- ${ band is None if pilot_budget is None else pilot_budget >= 2 }
- ${ reacquire_every is None or reacquire_every >= 1 }
- ${ 1 <= max_backlog <= 1024 }
- ${ 0.001 <= cpu_share <= 1 }
- ${ 1 <= users <= 64 }
- ${ weights is None or len(weights) == users }
- ${ leave_after >= 1 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.channel_tracker(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, noise_variance=${noise_variance}, strategy=${strategy}, pilot_budget=${pilot_budget}, reacquire_every=${reacquire_every}, max_backlog=${max_backlog}, cpu_share=${cpu_share}, band=${band}, users=${users}, weights=${weights}, leave_after=${leave_after}, estimator=${estimator} or None, compare=${compare} or None, patience_s=${patience_s}, phase_bits=${phase_bits} or None, chains=${chains} if ${phase_bits} else None, subarrays=bool(${phase_bits} and ${subarrays}), self_calibration=${self_calibration}, seed=${seed})
  callbacks:
  - set_strategy(${strategy})
  - set_noise_variance(${noise_variance})
  - set_pilot_budget(${pilot_budget})
  - set_reacquire_every(${reacquire_every})
  - set_weights(${weights})

documentation: |-
  Closes the loop. It finds the paths with a full sounding, follows them with short pilots, and predicts the channel for the Precoder. A full sounding takes one symbol for each antenna, so frames must be at least that long.

  Strategy: one of the Pilot Designer's, a baseline, or FILE.py:NAME for a method of your own. Live.
  Pilot Budget: the mean number of pilot symbols in a frame. None takes 16, or 10 for each of several users, but at most 3/4 of the antennas. Least squares ignores it. Live.
  Noise Variance: that of one received symbol. None takes the user's report of it, or measures it. Live.
  Users, Weights: how many users share the pilots, and the weight of each one's error. Weights is live.
  Leave After: a user is forgotten after this many silent frames, provided that another user is heard.
  Max Backlog, CPU Share: beyond this many waiting reports, or this share of all cores, a free-running tracker processes older reports cheaply or skips them.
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

  sent, feedback (in): each frame's pilots from the Pilot Inserter, and the user's reports. Reports may be late, lost, repeated or out of order.
  azimuths (in): hints in radians. Wrong ones are dropped again.
  sound (in): any message asks for one full sounding.
  applied (in): a new calibration, which restarts the tracker.
  leave (in): the number of a user to forget.
  pilots (out): the next design, for the Pilot Inserter or the Precoder.
  estimate (out): the channel estimate, its paths and its predicted error.

  With a Band, the Pilot Budget must be a number.

file_format: 1
