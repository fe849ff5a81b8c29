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
  Warns when the antennas' phases no longer fit a ULA, as after a radio's restart. It examines the last 16 full soundings, and need not know where the user is.

  Interval: after this many frames without a full sounding it asks for one, and 8 times as often while the newest looks wrong. 0 means never.

  sent, feedback (in): each frame's pilots from the Pilot Inserter, and the user's reports. Reports may be late, lost, repeated or out of order.
  applied (in): from the Calibration Corrector. A new calibration ends the warning.
  measure (in): from a Calibrator's sound port, to suppress warnings during a measurement.
  warning (out): one message each time the fit is lost.
  sound (out): to the Channel Tracker.

file_format: 1
