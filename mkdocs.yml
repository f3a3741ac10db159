site_name: ecgfast
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false # it would be loaded from a network
exclude_docs: |
  *.py
  *.txt
  __pycache__/
nav:
  - Start:
      - tutorial.md
      - migration.md
      - glossary.md
  - Use:
      - command-line.md
      - python-api.md
      - report.md
      - review.md
      - compression.md
  - Methods and their accuracy:
      - methods.md
      - signal-quality.md
      - cleaning.md
      - beats.md
      - beat-classes.md
      - waves.md
      - every-lead.md
      - rhythm.md
      - papers.md
      - syntactic.md
      - accuracy.md
      - evaluation.md
      - simulation.md
  - Formats and reference:
      - input-formats.md
      - output-columns.md
      - results-folder.md
      - api-reference.md
      - ecgz-format.md
      - ecgz-recordings.md
      - ecgz-files.md
      - aztec-format.md
  - Contributing:
      - architecture.md
      - references.md
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            inherited_members: true
            members_order: source
            separate_signature: true
            docstring_section_style: list
            docstring_options:
              warnings: false
