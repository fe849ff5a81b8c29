id: optipilot_calibration_corrector
label: Calibration Corrector
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: file
  label: File
  dtype: file_open
  default: ''
- id: gains
  label: Gains
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: '${antennas}'
- id: calibration
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: '${antennas}'
- id: applied
  domain: message
  optional: true

asserts:
- ${ 1 <= antennas <= 4096 }
- ${ gains is None or len(gains) == antennas }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.calibration_corrector(${antennas}, ${file} or ${gains})
  callbacks:
  - set_calibration(${file} or ${gains})

documentation: |-
  Divides each antenna's signal by its measured gain, with weights of mean power 1. Put it just after the Pilot Inserter. An antenna more than 12 dB below the median is corrected in phase only.

  File: a saved calibration. Live.
  Gains: one complex gain for each antenna, used if there is no file. Live.

  calibration (in): new gains, which apply from the next frame.
  applied (out): the gains in use, and their first frame.

file_format: 1
