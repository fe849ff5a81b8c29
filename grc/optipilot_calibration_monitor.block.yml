id: optipilot_calibration_monitor
label: Calibration Monitor
category: '[OptiPilot]/Base Station'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '64'
- id: interval
  label: Interval (frames)
  dtype: int
  default: '100'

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
- id: warning
  domain: message
  optional: true
- id: sound
  domain: message
  optional: true

asserts:
- ${ 1 <= antennas <= 4096 }
- ${ interval >= 0 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.calibration_monitor(${antennas}, interval=${interval})

documentation: |-
  Warns when the antennas' phases no longer fit a uniform linear array, as after a radio's restart. It judges the last 16 full soundings that are 8 or more frames apart, and need not know where the user is. With fewer than 3 antennas it stays idle.

  Interval: after this many frames without a sounding it asks for one, which costs N pilots. It asks 8 times as often while the newest looks wrong. 0 never asks.

  sent, feedback (in): the same as the Channel Tracker's.
  applied (in): from the Calibration Corrector. A new calibration ends the warning.
  measure (in): from a Calibrator's sound port. There is no warning while that measures.
  warning (out): "frame" and "misfit", once each time the fit is lost. The warning is also logged.
  sound (out): to the Channel Tracker.

file_format: 1
