site_name: asos-bench
strict: true
use_directory_urls: false
exclude_docs: "*.py*"
hooks: [docs/site_hooks.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src, flows]
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            docstring_options: {warn_missing_types: false, warn_unknown_params: false, returns_multiple_items: false, returns_named_value: false}
nav:
  - Home: index.md
  - The suite: [method.md, suite.md, report.md, glossary.md]
  - Making one: [regenerating.md, fetching.md, building.md, stations.md, inputs.md, prices.md, turbines.md, formats-2019.md]
  - Scheduling and releasing: [schedule.md, releases.md, upgrading.md]
  - Scoring: [tutorial.md, what-a-score-shows.md, scoring.md, learning.md, baselines.md, comparing.md, sweeps.md, forecasts.md, generated-years.md, gym.md]
  - Reference: [commands.md, settings.md, api.md, dictionary.md]
  - The code: [architecture.md, performance.md]
