id: optipilot_recorder
label: Recorder
category: '[OptiPilot]/Testbed'
flags: [python]

parameters:
- id: path
  label: New Folder
  dtype: string
  default: recording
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
- id: vlen
  label: Sample Vector Length
  dtype: int
  default: '0'
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: raw
  default: 'None'
  hide: part
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: 'None'
  hide: part
- id: notes
  label: Notes
  dtype: raw
  default: '{}'
  hide: part
- id: settings
  label: Settings
  dtype: raw
  default: '{}'
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex
  vlen: ${ max(vlen, 1) }
  hide: ${ vlen == 0 }
- id: sent
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true
- id: estimate
  domain: message
  optional: true
- id: score
  domain: message
  optional: true

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ 0 <= vlen <= 4096 }
- ${ sample_rate is None or sample_rate > 0 }
- ${ frequency is None or frequency > 0 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.recorder(${path}, ${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, vlen=${vlen}, sample_rate=${sample_rate}, frequency=${frequency}, notes=${notes}, settings=${settings})

documentation: |-
  Records an experiment as a folder of SigMF files, for "optipilot report" and "optipilot replay". A full disk ends the recording, but not the flowgraph.

  New Folder: must not exist yet. For a new name in each run, import time and use time.strftime('run-%Y%m%d-%H%M%S').
  Sample Vector Length: 0 records no samples, 1 a user's, and the number of antennas the array's.
  Sample Rate, Frequency, Notes, Settings: these go into the metadata and the report. The last two are dictionaries.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).

  estimate (in): from one tracker, estimator or Base Station. A replay needs only this.
  sent, feedback (in): all pilots and reports, including those that led to no estimate. For feedback, use a Base Station's reports port.
  score (in): the measured figures, from either station.

file_format: 1
