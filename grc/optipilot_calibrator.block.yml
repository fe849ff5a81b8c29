id: optipilot_calibrator
label: Calibrator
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
  hide: part
- id: azimuth_deg
  label: User Azimuth (degrees)
  dtype: real
  default: '0'
- id: soundings
  label: Soundings
  dtype: int
  default: '512'
- id: output
  label: Save To
  dtype: file_save
  default: ''

inputs:
- id: sent
  domain: message
- id: feedback
  domain: message
- id: applied
  domain: message
  optional: true
- id: measure
  domain: message
  optional: true

outputs:
- id: calibration
  domain: message
  optional: true
- id: sound
  domain: message
  optional: true

asserts:
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ -90 <= azimuth_deg <= 90 }
- ${ 8 <= soundings <= 1000000 }

templates:
  imports: |-
    import math
    from gnuradio import optipilot
  make: |-
    optipilot.calibrator(optipilot.ULA(${antennas}, ${spacing}), math.radians(${azimuth_deg}), soundings=${soundings}, output=${output})

documentation: |-
  Measures each antenna's gain and phase against a still user in line of sight. It logs a warning if the fit is poor, and neither sends nor saves a useless one.

  User Azimuth: from broadside. An error here turns every later angle by as much.
  Soundings: frames of N pilots to combine. Twice as many lower the error by 3 dB.
  Save To: a JSON file, replaced by each result. Leave it empty to save nothing.

  sent, feedback (in): the same as the Channel Tracker's.
  applied (in): from the Calibration Corrector, if there is one, so that its correction is allowed for.
  measure (in): any message starts a new measurement. The first starts by itself.
  calibration (out): the gains, for a Calibration Corrector.
  sound (out): to the Channel Tracker, which then sounds in each frame until the measurement ends.

file_format: 1
