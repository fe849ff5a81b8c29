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
  Divides each antenna's signal by its measured gain, with weights of mean power 1. Put it just after the Pilot Inserter. An antenna more than 12 dB below the median is corrected in phase only, with a warning.

  File: from the Calibrator or from "optipilot calibrate". Live.
  Gains: used if there is no file. One complex gain for each antenna, or None for a perfect array. Live.

  A new calibration applies from the next "frame" tag.

  calibration (in): new gains, from a Calibrator.
  applied (out): the gains in use and their first frame, for a Calibrator and a Calibration Monitor.

file_format: 1
