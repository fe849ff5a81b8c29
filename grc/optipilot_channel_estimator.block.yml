id: optipilot_channel_estimator
label: Channel Estimator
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
- id: method
  label: Method
  dtype: string
  default: newton
  options: [newton, grid, gains-only, least-squares]
  option_labels: [newton, grid, gains-only, least-squares]
- id: noise_variance
  label: Noise Variance
  dtype: raw
  default: 'None'
- id: search_beamwidths
  label: Search (beamwidths)
  dtype: real
  default: '1.0'
  hide: part
- id: max_backlog
  label: Max Backlog (frames)
  dtype: int
  default: '512'
  hide: part
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: part

inputs:
- id: sent
  domain: message
  optional: false
- id: feedback
  domain: message
  optional: false

outputs:
- id: estimate
  domain: message
  optional: true

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ method in ('newton', 'grid', 'gains-only', 'least-squares') }
- ${ noise_variance is None or noise_variance >= 0 }
- ${ search_beamwidths > 0 }
- ${ 1 <= max_backlog <= 1024 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.channel_estimator(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, ${method}, noise_variance=${noise_variance}, search_beamwidths=${search_beamwidths}, max_backlog=${max_backlog}, band=${band})
  callbacks:
  - set_method(${method})
  - set_noise_variance(${noise_variance})
  - set_search_beamwidths(${search_beamwidths})

documentation: |-
  Estimates the channel from one frame's report, starting from the azimuths that the frame's pilots were designed for.

  Method: newton and grid find gains and angles by maximum likelihood. gains-only keeps the angles, and least-squares needs least-squares pilots. Live.
  Noise Variance: that of one received symbol. None measures it on the residual. Live.
  Search: how far a path may lie from its starting azimuth. A beamwidth is 1.8° for 64 antennas. Live.
  Max Backlog: when more free-running reports than this are waiting, all but the newest are skipped.
  Band: None for a single carrier. For OFDM, enter optipilot.Band(subcarriers, spacing_hz) or optipilot.band_preset(name). Pilots are then counted in resource elements.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).

  sent, feedback (in): each frame's pilots from the Pilot Inserter, and the user's reports. Reports may be late, lost, repeated or out of order.
  estimate (out): the channel estimate, its paths and its predicted error.

file_format: 1
