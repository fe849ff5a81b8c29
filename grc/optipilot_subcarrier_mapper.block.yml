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
  Moves each frame's pilots to their OFDM resource elements, and fills the others with its data. The frame length must be a multiple of the number of subcarriers.

  Direction: Map after the Pilot Inserter, and Unmap before the Pilot Extractor.
  Vector Length: the number of antennas, or 1 at the user.
  Band: the same as the tracker's. To keep it in a variable, add an Import block with "from gnuradio import optipilot".

file_format: 1
