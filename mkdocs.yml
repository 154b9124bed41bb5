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
  - Start: [tutorial.md, what-a-score-shows.md, glossary.md]
  - Getting data: [stations.md, fetching.md, inputs.md, prices.md, turbines.md]
  - The suite: [building.md, suite.md, report.md, formats-2019.md]
  - Controllers: [scoring.md, baselines.md, comparing.md, forecasts.md, generated-years.md, gym.md]
  - Running it for others: [schedule.md, releases.md, upgrading.md]
  - Reference: [commands.md, settings.md, api.md, dictionary.md, method.md]
  - The code: [architecture.md, performance.md]
