# The manual as a site. `.ci/lint` builds it, and `build/linters/bin/mkdocs serve` shows it.
site_name: gr-optipilot
site_dir: build/manual
use_directory_urls: false # so that it opens from a folder too
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: readthedocs
  highlightjs: false # it would come from another host
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - install.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/simulate.md
      - how-to/study.md
      - how-to/first-link.md
      - how-to/experiment.md
      - how-to/own-functions.md
      - how-to/own-data.md
      - how-to/python.md
      - how-to/arrays.md
      - how-to/phase-shifters.md
      - how-to/users.md
      - how-to/ofdm.md
      - how-to/packets.md
      - how-to/testbed.md
      - how-to/calibration.md
  - How it works:
      - explanation/method.md
      - explanation/tracker.md
      - explanation/loop.md
      - explanation/air.md
      - explanation/range.md
      - explanation/users.md
      - explanation/ofdm.md
      - explanation/arrays.md
      - explanation/channels.md
      - explanation/calibration.md
      - explanation/baselines.md
      - explanation/outside-data.md
      - explanation/performance.md
  - Reference:
      - reference/commands.md
      - reference/radios.md
      - reference/impairments.md
      - reference/blocks.md
      - reference/messages.md
      - reference/python.md
      - reference/files.md
      - reference/recordings.md
      - reference/optipilot.sigmf-ext.md
      - reference/packets.md
      - reference/reports.md
      - reference/counters.md
      - reference/limits.md
      - reference/glossary.md
