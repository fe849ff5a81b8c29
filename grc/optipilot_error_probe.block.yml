id: optipilot_error_probe
label: Error Probe
category: '[OptiPilot]/Simulation'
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
- id: average
  label: Average (frames)
  dtype: int
  default: '1'
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: part

inputs:
- id: truth
  domain: message
  optional: false
- id: estimate
  domain: message
  optional: false
- id: sent
  domain: message
  optional: true

outputs:
- label: nmse_db
  domain: stream
  dtype: float
  optional: true
- label: crb_db
  domain: stream
  dtype: float
  optional: true
- label: pilots
  domain: stream
  dtype: float
  optional: true
- label: best_crb_db
  domain: stream
  dtype: float
  optional: true
- label: in_use_nmse_db
  domain: stream
  dtype: float
  optional: true
- id: error
  domain: message
  optional: true

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ average >= 1 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.error_probe(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, average=${average}, band=${band})

documentation: |-
  Compares each estimate with its frame's true channel. The stream outputs give one item per frame, and must be connected in order.

  Average: the number of frames over which the outputs are smoothed.
  Band: None for a single carrier. For OFDM, enter optipilot.Band(subcarriers, spacing_hz) or optipilot.band_preset(name). Pilots are then counted in resource elements.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).

  truth, estimate (in): from the channel block, and from the estimator or tracker.
  sent (in): from the Pilot Inserter after a Precoder, or from a Base Station. Only in_use_nmse_db needs it.
  nmse_db, pilots: the estimate's error, and the number of pilots.
  crb_db, best_crb_db: the Cramér-Rao bound of the pilots sent, and of optimal pilots of equal energy. Both bound an estimate from a single frame, so a tracker with memory can lie below them. For a replayed channel, the estimate's paths are first fitted to the truth.
  in_use_nmse_db: the error of the channel that the data was precoded on.
  error (out): the figures as a message.

file_format: 1
