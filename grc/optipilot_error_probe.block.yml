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
  Compares each estimate with the true channel of its frame. nmse_db(), crb_db(), mean_pilots() and in_use_nmse_db() give the whole run's figures.

  Array: None for a ULA. Otherwise optipilot.UPA(rows, columns) or optipilot.Array(positions), with as many Antennas.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas counts both. An Array has its own, as in optipilot.UPA(4, 8, polarizations=2).
  Average: frames that the outputs are smoothed over.
  Band: None for one carrier, or optipilot.Band(subcarriers, spacing_hz) for OFDM. Errors are then means over the subcarriers.

  truth (in): from the channel block. estimate (in): from the estimator or tracker.
  sent (in, optional): straight from the Pilot Inserter after a Precoder, or from a Base Station.
  nmse_db, crb_db, pilots, best_crb_db, in_use_nmse_db (optional; connect them in this order): one item a frame. The bound is that of the pilots sent, at the true paths. For a replayed channel, the estimate's paths are fitted to the truth. A frame whose pilots cannot identify the paths leaves crb_db as it was. best_crb_db is the bound of the optimal pilots of the same energy. Both hold for one frame on its own: the self-running tracker remembers earlier frames, and can lie below them. in_use_nmse_db needs "sent". It is the error of the channel that the frame's data was precoded on, after the complex scale that fits best. The whole run's figure counts from frame 50.
  error (out): frame, error, energy, crb, predicted_error and pilot_length.

file_format: 1
