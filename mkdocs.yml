site_name: viscometer
site_description: Viscosities from raw viscometer readings, with a full uncertainty budget
use_directory_urls: false  # so that the built pages also open from the disk

theme:
  name: material
  font: false  # so that the site loads nothing from the network
  features:
    - navigation.footer
    - navigation.sections

extra:
  generator: false

extra_css:
  - site.css

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search:
      # So that a search for "zero" finds instruments.dp.zero
      separator: '[\s\-,:=\[\]()"/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_(?!_version__)"]
            heading_level: 2
            inherited_members: true
            members_order: alphabetical
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Guides:
      - index.md
      - technician.md
      - laboratory.md
      - instructor.md
      - auditor.md
  - Topics:
      - page.md
      - glass.md
      - precision.md
      - models.md
      - python.md
      - upgrading.md
  - Reference:
      - glossary.md
      - sheets.md
      - rig-files.md
      - records.md
      - commands.md
      - warnings.md
      - report.md
      - uncertainty.md
      - thermoml.md
      - reference.md
  - Background:
      - equations.md
      - validation.md
      - errata.md
      - performance.md
      - architecture.md
