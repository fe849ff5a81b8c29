id: optipilot_air_framer
label: Air Framer
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: peak
  label: Peak
  dtype: real
  default: '1.0'
- id: headroom_db
  label: Headroom (dB)
  dtype: real
  default: '10'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: '${antennas}'

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${antennas}'

asserts:
- ${ 1 <= antennas <= 4096 }
- ${ peak > 0 }
- ${ 0 <= headroom_db <= 60 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.air_framer(${antennas}, peak=${peak}, headroom_db=${headroom_db})

documentation: |-
  Puts 256 symbols of preamble and header before each of the Pilot Inserter's frames, so that a user can find it without tags. It also scales the frame for the amplifiers. Pilots that would clip are sent weaker, and the header says by how much.

  Peak: the largest magnitude on any antenna, before pulse shaping.
  Headroom: the ratio of that peak to an antenna's mean power.

  out: symbols for a root-raised-cosine filter at two samples per symbol.

file_format: 1
