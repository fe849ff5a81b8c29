id: optipilot_radio_impairments
label: Radio Impairments
category: '[OptiPilot]/Simulation'
flags: [python]

parameters:
- id: delay
  label: Delay (samples)
  dtype: real
  default: '0'
- id: frequency_offset
  label: Frequency Offset (cycles/sample)
  dtype: real
  default: '0'
- id: clock_offset_ppm
  label: Clock Offset (ppm)
  dtype: real
  default: '0'
- id: phase_noise
  label: Phase Noise (rad/sample)
  dtype: real
  default: '0'
- id: drop_every
  label: Drop Every (samples)
  dtype: int
  default: '0'
  hide: part
- id: drop_length
  label: Drop Length (samples)
  dtype: int
  default: '0'
  hide: part
- id: noise_variance
  label: Noise Variance
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ delay >= 0 }
- ${ -0.5 <= frequency_offset <= 0.5 }
- ${ -1e4 <= clock_offset_ppm <= 1e4 }
- ${ 0 <= phase_noise <= 3.14 }
- ${ drop_length == 0 or 0 < drop_length < drop_every }
- ${ noise_variance >= 0 }
- ${ seed >= 0 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.radio_impairments(delay=${delay}, frequency_offset=${frequency_offset}, clock_offset_ppm=${clock_offset_ppm}, phase_noise=${phase_noise}, drop_every=${drop_every}, drop_length=${drop_length}, noise_variance=${noise_variance}, seed=${seed})

documentation: |-
  The path between two radios. Put it after the channel, on a pulse-shaped signal of two or more samples a symbol. A setting of 0 adds nothing.

  Delay: whole or fractional.
  Frequency Offset: the offset in Hz divided by the sample rate.
  Clock Offset: by how much the receiver's sample clock is fast.
  Phase Noise: the standard deviation of the phase's random step in each sample. For a linewidth B in Hz it is sqrt(2*pi*B/samp_rate).
  Drop Every, Drop Length: the last Drop Length samples of each period are lost, as in an overflow.
  Noise Variance: of complex white Gaussian noise, added last.
  Seed: of both noises.

  A delay, a clock offset or drops remove all tags, as the air does.

file_format: 1
