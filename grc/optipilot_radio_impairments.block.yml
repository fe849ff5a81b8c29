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
- id: preset
  label: Preset
  dtype: enum
  default: 'None'
  options: ['None', "'cheap'"]
  option_labels: [None, Cheap Receiver]
- id: signal_power
  label: Signal Power
  category: Interference
  dtype: real
  default: '1'
  hide: part
- id: echo_db
  label: Echo (dB)
  category: Interference
  dtype: raw
  default: 'None'
  hide: part
- id: echo_delay
  label: Echo Delay (samples)
  category: Interference
  dtype: raw
  default: '2.6'
  hide: part
- id: tone_db
  label: Tone (dB)
  category: Interference
  dtype: raw
  default: 'None'
  hide: part
- id: tone_frequency
  label: Tone Frequency (cycles/sample)
  category: Interference
  dtype: real
  default: '0.11'
  hide: part
- id: burst_db
  label: Burst (dB)
  category: Interference
  dtype: real
  default: '10'
  hide: part
- id: burst_every
  label: Burst Every (samples)
  category: Interference
  dtype: int
  default: '0'
  hide: part
- id: burst_length
  label: Burst Length (samples)
  category: Interference
  dtype: int
  default: '0'
  hide: part
- id: image_db
  label: Image (dB)
  category: Receiver
  dtype: raw
  default: 'None'
  hide: part
- id: dc_db
  label: DC (dB)
  category: Receiver
  dtype: raw
  default: 'None'
  hide: part
- id: swap_iq
  label: Swap I and Q
  category: Receiver
  dtype: bool
  default: 'False'
  hide: part
- id: delivery
  label: Delivery (samples)
  category: Receiver
  dtype: int
  default: '0'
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
- ${ signal_power >= 0 }
- ${ -0.5 <= tone_frequency <= 0.5 }
- ${ burst_length == 0 or 0 < burst_length < burst_every }
- ${ 0 <= delivery <= 1048576 }

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.radio_impairments(delay=${delay}, frequency_offset=${frequency_offset}, clock_offset_ppm=${clock_offset_ppm}, phase_noise=${phase_noise}, drop_every=${drop_every}, drop_length=${drop_length}, noise_variance=${noise_variance}, seed=${seed}, preset=${preset}, signal_power=${signal_power}, echo_db=${echo_db}, echo_delay=${echo_delay}, tone_db=${tone_db}, tone_frequency=${tone_frequency}, burst_db=${burst_db}, burst_every=${burst_every}, burst_length=${burst_length}, image_db=${image_db}, dc_db=${dc_db}, swap_iq=${swap_iq}, delivery=${delivery})

documentation: |-
  Simulates the faults of a radio link. Put it after the channel, on a pulse-shaped signal. A setting of 0 or None adds nothing. A delay, an echo, a clock offset or drops remove all tags.

  Preset: Cheap Receiver models an RTL-SDR or HackRF indoors, at 2.45 GHz and 1 MS/s. It has 20 ppm of carrier and clock offset, 1 Hz of linewidth, DC at -5 dB, an image at -22 dB and an echo at -12 dB. Your own settings override it.
  Noise Variance: that of complex white Gaussian noise.
  Frequency Offset: the offset in Hz divided by the sample rate.
  Clock Offset: positive if the receiver's sample clock is fast.
  Phase Noise: the standard deviation of the phase's step per sample. For a linewidth B in Hz, it is sqrt(2*pi*B/samp_rate).
  Echo, Echo Delay: a level and a delay, or two lists.
  Drop Every, Drop Length: the last samples of each period are lost, as in an overflow.
  Burst Every, Burst Length: noise is added to the last samples of each period.
  Signal Power: the reference level of the tone, the bursts and DC. A Base Station's payload arrives with about 0.01 for each antenna.
  Delivery: samples come out in blocks of this size, as from a driver. Do not use it in lockstep.

file_format: 1
