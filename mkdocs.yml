site_name: dpso-doe
site_description: Design of experiments for tuning and comparing stochastic algorithms
use_directory_urls: false

theme:
  name: material
  font: false # the site asks no other host for anything
  features: [navigation.sections, content.code.copy, search.highlight]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            members: false
            docstring_options: { warn_unknown_params: false } # `Study` takes its keys as **keys
            preload_modules: [userfiles]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  anchors: warn

nav:
  - index.md
  - tutorial.md
  - Guide:
      - study-file.md
      - targets.md
      - clusters.md
      - designs.md
      - verdict.md
      - results.md
      - tuning.md
      - by-hand.md
      - irace.md
      - analyze.md
      - compare.md
      - python.md
  - Orienteering:
      - paper-study.md
      - instances.md
      - methods/dpso.md
      - methods/dpso-ls.md
      - methods/dpso-team.md
  - Methods and benchmarks:
      - methods/statistics.md
      - methods/tuning.md
      - methods/tuning-benchmark.md
      - methods/performance.md
  - Reference:
      - reference/doe.md
      - reference/analysis.md
      - reference/solver.md
  - development.md
