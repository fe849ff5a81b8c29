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
  Designs pilots for each "azimuths" tag or message, in radians from broadside. The number of paths may change at any time. After a bad tag or message, the last good design stays.

  Elevations: in degrees from the horizon, one for each azimuth; [] for zeros. Live.
  Phase Bits: 0 for a radio chain at each antenna. Otherwise those of the phase shifters behind the Radio Chains.
  Array: None for a ULA. Otherwise optipilot.UPA(rows, columns) or optipilot.Array(positions), with as many Antennas.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas counts both. An Array has its own, as in optipilot.UPA(4, 8, polarizations=2).
  Strategy, with the pilots' length for L paths: robust (2L) is near the bound for any gains; minimal (1.5L) attains it when the message also has the gains; angle-constrained (L) measures gains only; least-squares (one for each antenna) needs no azimuths; random ignores where the paths are, and shows what designing is worth. Live.
  Azimuths: the first design's, in degrees from broadside; [] waits for a tag or message. Live.
  Symbol Energy: mean energy of a pilot symbol over all antennas. The channel blocks' SNR assumes 1. Live.
  Vector Length: of the stream; 0 means Antennas.
  Band: None for one carrier, or optipilot.Band(subcarriers, spacing_hz) for OFDM. Each pilot is then a resource element.

  in, out (optional): the stream passes, and gains a "pilots" tag on each item that had an "azimuths" tag.
  azimuths (in): radians, or a Channel Estimator's estimate, which closes the loop.
  pilots (out): each design, for the Pilot Inserter. Use either this port or the stream.

file_format: 1
