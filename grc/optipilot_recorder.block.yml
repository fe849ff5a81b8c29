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
  Records an experiment as a folder of SigMF files, for "optipilot report" and "optipilot replay". A recording that is cut short opens up to its last whole frame. A full disk ends the recording, not the flowgraph.

  Array: None for a ULA. Otherwise optipilot.UPA(rows, columns) or optipilot.Array(positions), with as many Antennas.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas counts both. An Array has its own, as in optipilot.UPA(4, 8, polarizations=2).
  New Folder: must not exist yet. For one each run, import time and use time.strftime('run-%Y%m%d-%H%M%S').
  Sample Vector Length: 0 for no samples, 1 for a user's, the number of antennas for the array's.
  Sample Rate, Frequency, Notes, Settings (dictionaries, the latter for such as the radio's): go into the metadata and the report.

  estimate: from one tracker, estimator or Base Station. This alone is enough to repeat the run.
  sent, feedback: every frame's pilots and every report, also those that led to no estimate. A Base Station's "reports" is the feedback.
  score: from a Base Station or a User Terminal. A report's measured figures come from these.

file_format: 1
