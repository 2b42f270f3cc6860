site_name: cav-env
site_dir: build/site
use_directory_urls: false # so that the site also opens from disk
strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
theme: {name: readthedocs, highlightjs: false}
markdown_extensions: [tables, fenced_code, toc]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options: {heading_level: 3, show_root_heading: true, show_root_full_path: false, show_source: false, docstring_section_style: list}
nav:
  - index.md
  - Using it: [environment.md, view.md, order.md, scenarios.md, networks.md, network-model.md, vehicle-types.md, openstreetmap.md, generated.md, mixed.md, lights.md, messages.md, recipes.md, training.md, datasets.md, scoring.md, benchmark.md, junctions.md, intervals.md, pictures.md]
  - The policies: [results.md, learned.md, paper.md, safety.md, fuel.md, signals.md]
  - Reference: [api.md, glossary.md, basic-observation.md, speed.md, architecture.md]
