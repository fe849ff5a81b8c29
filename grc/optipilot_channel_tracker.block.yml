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
- id: noise_variance
  label: Noise Variance
  dtype: raw
  default: 'None'
- id: pilot_budget
  label: Pilot Budget
  dtype: raw
  default: 'None'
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
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: part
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
  Closes the loop: finds the paths with a full sounding, follows them with short pilots, and estimates the channel in every frame. Pilot symbols have a mean energy of 1.

  Self-calibration: learns the antennas' gains while tracking, if they differ. Angles then have one unknown offset.
  Phase Bits: 0 for a radio chain at each antenna. Otherwise those of the phase shifters behind the Radio Chains.
  Array: None for a ULA. Otherwise optipilot.UPA(rows, columns) or optipilot.Array(positions), with as many Antennas.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas counts both. An Array has its own, as in optipilot.UPA(4, 8, polarizations=2).
  Strategy: as in the Pilot Designer, or type FILE.py:NAME for your own function (array, estimate, symbols) that returns pilots. Live.
  Seed: of random pilots, which are the same in every run with the same seed.
  Own Estimator: FILE.py:NAME of your function (array, pilots, observations, previous) that returns the channel.
  Compare: strategies that take turns, such as robust,minimal,mine.py:my_pilots,mine.py:my_estimator. Each has a tracker that sees only its own frames.
  Patience: after so long, or when your function fails, the tracker's own result stands in. That is logged and counted.
  Noise Variance: of one received symbol. None takes the user's report of it, or measures it. Live.
  Pilot Budget: pilot symbols a frame, on average. None is 16, or 10 for each of several users, but at most 3/4 of the antennas; the console says which. A band needs a number. Least squares ignores it. Live.
  Reacquire Every: None lets the tracker find, drop and reacquire paths by itself. A number gives the paper's workflow: a full sounding every so many frames, and short pilots within the budget between. Live.
  Max Backlog: when more free-running reports wait, all but the newest are skimmed, which is cheap, or else skipped and counted.
  CPU Share: of all cores together. Beyond it, free-running reports are skipped, so that the samples keep the processor. Lockstep ignores it.
  Band: an optipilot.Band for OFDM; the budget then counts resource elements.
  Users: how many may share the pilots and their budget, numbered from 0. A user joins with its first feedback.
  Weights: of each user's error, or None for equal weights. Live.
  Leave After: a user who is silent for so many frames, while another is heard, has left.

  sent (in), pilots (out): from and to the Pilot Inserter, whose frames must be at least as long as there are antennas. Each design is planned for the age that designs reach in "sent", and carries a forecast of the channel for a Precoder.
  feedback (in): from the Pilot Extractor. It may be late, lost, repeated or out of order.
  azimuths (in): hints in radians, such as the Uplink Azimuth Estimator's. Wrong ones are dropped again. One that is posted before the flowgraph starts is taken before the first design.
  sound (in): any message asks for one full sounding.
  applied (in): from a Calibration Corrector. With a new calibration, the tracker starts afresh.
  leave (in): the number of a user to forget.
  estimate (out): frame, channel, gains, azimuths (radians), predicted_error and state (acquiring, tracking or lost). With several users, each has a port.

file_format: 1
