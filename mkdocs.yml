site_name: gaitlive
site_description: Live gait events, stride features, and foot-clearance and fall-risk flags
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # It would load from the internet.
extra_css: [manual.css]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - index.md
  - A session:
      - first-session.md
      - window.md
      - feedback.md
      - report.md
      - flags.md
      - activities.md
  - Sensors:
      - placement.md
      - sensors.md
      - check.md
      - sensor-checks.md
      - files.md
      - shanks.md
      - lower-back.md
  - Tests and treadmill:
      - tug.md
      - walk-test.md
      - posturography.md
      - treadmill.md
  - Stimulation:
      - triggers.md
      - fes.md
  - Models:
      - training.md
      - models.md
  - Python:
      - arrays.md
      - own-flag.md
  - Reference:
      - commands.md
      - outputs.md
      - python.md
      - bus.md
      - simulator.md
  - Evidence:
      - accuracy.md
      - method.md
      - papers.md
  - Development:
      - architecture.md
      - contributing.md
