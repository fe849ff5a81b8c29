id: optipilot_scoreboard
label: Scoreboard
category: '[OptiPilot]/Testbed'
flags: [python, need_qt_gui]

parameters:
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
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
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
  optional: false

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    <% win = 'self._%s_win' % id %>\
    optipilot.scoreboard(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) })
    ${win} = self.${id}.widget()
    ${gui_hint() % win}

documentation: |-
  Shows an experiment live: the verdict so far, spectral efficiency, goodput, error, angle spectrum, constellation and losses. Like "optipilot report", it measures them from feedback alone.

  Antennas, Spacing: the Base Station's. They do not matter at a user.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).

  score (in): from a Base Station with check symbols, or a User Terminal that decodes packets.
  estimate, sent, feedback (in): optional, for the angle spectrum and to count lost reports.

file_format: 1
