id: optipilot_synchronizer
label: Synchronizer
category: '[OptiPilot]/User'
flags: [python]

parameters:
- id: matched_filter
  label: Matched Filter
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Before This Block, In This Block]

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

templates:
  imports: |-
    from gnuradio import optipilot
  make: |-
    optipilot.synchronizer(matched_filter=${matched_filter})

documentation: |-
  Finds air frames at any signal level, and removes their timing offset, a frequency offset of up to 2.5% of the symbol rate, and a clock offset of up to 300 ppm. frequency_offset(), clock_offset_ppm() and preamble_snr_db() give the latest measurements.

  Matched Filter: its own is several times faster than a stock FIR filter.

  in: samples, two a symbol. An "rx_time" tag marks lost samples.
  out: each frame's pilots and data under a "frame" tag, for the Pilot Extractor. A missed frame is one zero under a "lost" tag.

file_format: 1
