site_name: harken
site_description: Real-time auditory attention decoding from EEG and MEG
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, toc.integrate, content.code.copy]
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true, toc_depth: 3}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
validation: {omitted_files: warn, anchors: warn}
nav:
  - Overview: index.md
  - Tutorials: [tutorials/researcher.md, tutorials/engineer.md]
  - Tracking: [tracking.md, learning.md, wearing.md, separation.md]
  - Studies: [files.md, evaluation.md, trf.md, spectra.md]
  - Devices: [live.md, sessions.md, hosts.md, embedding.md]
  - Methods: [front-end.md, decoders.md, smoothers.md, own-methods.md, simulation.md]
  - Papers: papers.md
  - Reference: [measurements.md, commands.md, api.md, development.md]
