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
  Finds air frames at any signal level. It removes their timing offset, a frequency offset of up to 2.5% of the symbol rate, and a clock offset of up to 300 ppm.

  Matched Filter: the block's own is several times faster than a stock FIR filter.

  in: two samples per symbol. An "rx_time" tag marks lost samples.
  out: each frame's pilots and data, for the Pilot Extractor.

file_format: 1
