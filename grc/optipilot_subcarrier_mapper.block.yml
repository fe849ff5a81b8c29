id: optipilot_subcarrier_mapper
label: Subcarrier Mapper
category: '[OptiPilot]/OFDM'
flags: [python]

parameters:
- id: band
  label: Band
  dtype: raw
  default: optipilot.Band(256, 120e3)
- id: vlen
  label: Vector Length
  dtype: int
  default: '64'
- id: direction
  label: Direction
  dtype: string
  default: map
  options: [map, unmap]
  option_labels: [Map, Unmap]

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: '${vlen}'

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${vlen}'

asserts:
- ${ 1 <= vlen <= 4096 }
- ${ direction in ('map', 'unmap') }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.subcarrier_mapper(${band}, ${vlen}, ${direction})

documentation: |-
  Turns the Pilot Inserter's frames into OFDM's resource elements: each frame's pilots move to their subcarriers, and its data fills the others in order. The frame length must be a multiple of the number of subcarriers.

  Band: optipilot.Band(subcarriers, spacing_hz, cyclic_prefix). An Import block with "from gnuradio import optipilot" makes it available to a variable.
  Vector Length: the number of antennas at the base station, and 1 at the user.
  Direction: map after the inserter; unmap before the Pilot Extractor.

file_format: 1
