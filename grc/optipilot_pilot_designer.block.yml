id: optipilot_pilot_designer
label: Pilot Designer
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
- id: azimuths_deg
  label: Azimuths (deg)
  dtype: real_vector
  default: '[]'
- id: elevations_deg
  label: Elevations (deg)
  dtype: real_vector
  default: '[]'
  hide: "${ 'none' if len(elevations_deg) else 'part' }"
- id: symbol_energy
  label: Symbol Energy
  dtype: real
  default: '1.0'
  hide: part
- id: vlen
  label: Vector Length
  dtype: int
  default: '0'
  hide: part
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
- label: in
  domain: stream
  dtype: complex
  vlen: '${vlen or antennas}'
  optional: true
- id: azimuths
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${vlen or antennas}'
  optional: true
- id: pilots
  domain: message
  optional: true

asserts:
- ${ 0 <= phase_bits <= 8 }
- ${ not phase_bits or 1 <= chains <= min(antennas, 64) }
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ strategy in ('robust', 'minimal', 'angle-constrained', 'least-squares', 'random') }
- ${ len(azimuths_deg) <= 64 }
- ${ symbol_energy > 0 }
- ${ 0 <= vlen <= 4096 }

templates:
  imports: |-
    import numpy
    from gnuradio import optipilot
  make: |-
    optipilot.pilot_designer(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, ${strategy}, numpy.radians(${azimuths_deg}), symbol_energy=${symbol_energy}, vlen=${vlen} or None, band=${band}, phase_bits=${phase_bits} or None, chains=${chains} if ${phase_bits} else None, subarrays=bool(${phase_bits} and ${subarrays}), elevations=numpy.radians(${elevations_deg}))
  callbacks:
  - set_strategy(${strategy})
  - set_azimuths(numpy.radians(${azimuths_deg}), numpy.radians(${elevations_deg}))
  - set_symbol_energy(${symbol_energy})

documentation: |-
  Designs pilots for given path directions, and again whenever an "azimuths" tag or message brings new ones.

  Strategy: for L paths, robust takes 2L symbols and is near the Cramér-Rao bound for any gains. minimal takes 1.5L, and attains the bound if the message also has the gains. angle-constrained takes L and measures only the gains. least-squares takes one for each antenna, and random ignores the directions. Live.
  Azimuths: those of the first design, in degrees from broadside. With [], the block waits for a tag or message. Live.
  Symbol Energy: a pilot symbol's mean energy over all antennas. The channel blocks' SNR assumes 1. Live.
  Vector Length: that of the stream. 0 takes Antennas.
  Elevations: one for each azimuth, measured from the horizon. [] means zeros. Live.
  Band: None for a single carrier. For OFDM, enter optipilot.Band(subcarriers, spacing_hz) or optipilot.band_preset(name). Pilots are then counted in resource elements.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).
  Phase Bits: the resolution of the phase shifters behind the Radio Chains, or 0 if each antenna has its own chain.

  in, out: an optional stream, which gains a "pilots" tag at each "azimuths" tag.
  azimuths (in): radians from broadside, or a Channel Estimator's estimate.
  pilots (out): each design, for the Pilot Inserter. Use either this port or the stream.

file_format: 1
