id: optipilot_channel_simulator
label: Channel Simulator
category: '[OptiPilot]/Simulation'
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
- id: paths
  label: Paths
  dtype: enum
  default: "'listed'"
  options: ["'listed'", "'nyusim'"]
  option_labels: [Listed, NYUSIM draw]
- id: azimuths_deg
  label: Azimuths (deg)
  dtype: real_vector
  default: '[-20, 5, 31]'
  hide: "${ 'all' if 'nyusim' in str(paths) else 'none' }"
- id: elevations_deg
  label: Elevations (deg)
  dtype: real_vector
  default: '[]'
  hide: "${ 'none' if len(elevations_deg) else 'part' }"
- id: gains
  label: Gains
  dtype: complex_vector
  default: '[]'
  hide: "${ 'all' if 'nyusim' in str(paths) else 'none' }"
- id: draw
  label: Draw
  dtype: int
  default: '1'
  hide: "${ 'none' if 'nyusim' in str(paths) else 'all' }"
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '30'
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real_vector
  default: '[]'
- id: drift_deg
  label: Drift (deg/s)
  dtype: real_vector
  default: '[]'
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
- id: update_interval
  label: Update Every (samples)
  dtype: int
  default: '0'
  hide: part
- id: blockage_db
  label: Blockage (dB)
  dtype: real
  default: '0'
  hide: part
- id: birth_rate
  label: Births (1/s)
  dtype: real
  default: '0'
  hide: part
  category: Events
- id: death_rate
  label: Deaths (1/s a path)
  dtype: real
  default: '0'
  hide: part
  category: Events
- id: blockage_rate
  label: Random Blockages (1/s)
  dtype: real
  default: '0'
  hide: part
  category: Events
- id: blockage_duration_s
  label: Their Mean Length (s)
  dtype: real
  default: '0.1'
  hide: part
  category: Events
- id: blockage_depth_db
  label: Their Loss (dB)
  dtype: real
  default: '20'
  hide: part
  category: Events
- id: blocked_paths
  label: Blocked Paths
  dtype: int
  default: '1'
  hide: part
  category: Events
- id: band
  label: Band
  dtype: raw
  default: 'None'
  hide: part
- id: delays_s
  label: Delays (s)
  dtype: raw
  default: 'None'
  hide: ${ 'all' if str(band) == 'None' else 'none' }
- id: cross_polar_db
  label: Cross-Polar Ratio (dB)
  dtype: real
  default: '8'
  hide: part
  category: Polarization
- id: slant_deg
  label: User's Slant (deg)
  dtype: real
  default: '0'
  hide: part
  category: Polarization
- id: turn_deg
  label: Its Turning (deg/s)
  dtype: real
  default: '0'
  hide: part
  category: Polarization

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: '${antennas}'

outputs:
- label: out
  domain: stream
  dtype: complex
- id: truth
  domain: message
  optional: true

asserts:
- ${ array is None or array.antennas == antennas }
- ${ array is not None or antennas % int(polarizations) == 0 }
- ${ 1 <= antennas <= 4096 }
- ${ spacing > 0 }
- ${ 1 <= len(azimuths_deg) <= 64 }
- ${ len(gains) in (0, 1, len(azimuths_deg), len(azimuths_deg) * (array.polarizations if array else int(polarizations))) }
- ${ len(doppler_hz) in (0, 1, len(azimuths_deg)) }
- ${ len(drift_deg) in (0, 1, len(azimuths_deg)) }
- ${ draw >= 0 }
- ${ sample_rate > 0 }
- ${ seed >= 0 }
- ${ update_interval >= 0 }
- ${ 0 <= blockage_db <= 200 }
- ${ birth_rate >= 0 }
- ${ death_rate >= 0 }
- ${ blockage_rate >= 0 }
- ${ blockage_duration_s > 0 }
- ${ 0 <= blockage_depth_db <= 200 }
- ${ 1 <= blocked_paths <= 64 }

templates:
  imports: |-
    import numpy
    from gnuradio import optipilot
  make: |-
    optipilot.channel_simulator(${ array if array != 'None' else ('optipilot.ULA({}, {})' if polarizations == '1' else 'optipilot.ULA(({}) // 2, {}, 2)').format(antennas, spacing) }, ${ '*optipilot.theory.nyusim_paths({})[:2]'.format(draw) if 'nyusim' in paths else 'numpy.radians({}), {}'.format(azimuths_deg, gains) }, snr_db=${snr_db}, doppler_hz=${doppler_hz}, drift=numpy.radians(${drift_deg}), sample_rate=${sample_rate}, seed=${seed}, update_interval=${update_interval}, blockage_db=${blockage_db}, birth_rate=${birth_rate}, death_rate=${death_rate}, blockage_rate=${blockage_rate}, blockage_duration_s=${blockage_duration_s}, blockage_depth_db=${blockage_depth_db}, blocked_paths=${blocked_paths}, band=${band}, delays=${delays_s}, elevations=numpy.radians(${elevations_deg}), cross_polar_db=${cross_polar_db}, slant=numpy.radians(${slant_deg}), slant_rate=numpy.radians(${turn_deg}))
  callbacks:
  - set_cross_polarization(${cross_polar_db}, numpy.radians(${slant_deg}), numpy.radians(${turn_deg}))
  - "set_paths(${ '*optipilot.theory.nyusim_paths({})[:2]'.format(draw) if 'nyusim' in paths else 'numpy.radians({}), {}'.format(azimuths_deg, gains) }, doppler_hz=${doppler_hz}, drift=numpy.radians(${drift_deg}), delays=${delays_s}, elevations=numpy.radians(${elevations_deg}))"
  - set_snr_db(${snr_db})
  - set_blockage_db(${blockage_db})
  - set_events(birth_rate=${birth_rate}, death_rate=${death_rate}, blockage_rate=${blockage_rate}, blockage_duration_s=${blockage_duration_s}, blockage_depth_db=${blockage_depth_db}, blocked_paths=${blocked_paths})

documentation: |-
  Simulates plane waves from the array to one antenna, and adds noise. The paths, their events and the polarisation can all be changed live.

  Paths: those listed here, or 1 to 6 NYUSIM clusters (28 GHz, no line of sight) that Draw selects.
  Azimuths: one for each path, in degrees from broadside.
  SNR: for a symbol of energy 1 on a perfectly aimed beam. Live.
  Gains, Doppler, Drift: one for each path, or one for all. [] gives equal gains of total power 1, and no motion.
  Sample Rate: converts samples to seconds, for motion and events.
  Blockage: a constant loss on the strongest paths, as many as Blocked Paths says.
  Random Blockages: each adds its loss for a random time.
  Births, Deaths: new paths appear within 60 degrees of broadside. The last path never dies.
  Update Every: with 0, the channel is constant within each frame.
  Delays: with a Band, one for each path, within the cyclic prefix.
  Elevations: one for each azimuth, measured from the horizon. [] means zeros. Live.
  Band: None for a single carrier. For OFDM, enter optipilot.Band(subcarriers, spacing_hz) or optipilot.band_preset(name). Pilots are then counted in resource elements.
  Array: None gives a uniform linear array (ULA). For another shape, enter optipilot.UPA(rows, columns) or optipilot.Array(positions), and set Antennas to match.
  Polarizations: 2 makes the ULA cross-polarised, and Antennas then counts both polarisations. An Array sets its own, as in optipilot.UPA(4, 8, polarizations=2).
  Cross-Polar Ratio, User's Slant, Its Turning: these split each path's gain between a cross-polarised panel's antennas, which lie at +45 and -45 degrees. The slant is measured from the vertical.

  truth (out): each frame's true channel, for the probes.

file_format: 1
