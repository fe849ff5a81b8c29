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
  Puts 256 symbols of preamble and header before each frame, so that a user can find it without tags, and scales the frame for the amplifiers. Nothing is clipped: pilots that would not fit are sent weaker, and the header tells the user by how much.

  Peak: the largest modulus on any antenna. Pulse shaping overshoots it; the Base Station block allows for that.
  Headroom: from an antenna's mean power, for symbols of energy 1, up to the peak.

  in: frames from the Pilot Inserter.
  out: symbols, for a root raised cosine at two samples a symbol.

file_format: 1
