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
  - Guides: [own-trainer.md, own-road.md, own-controller.md, benchmark.md]
  - Reference:
      - environment.md
      - view.md
      - basic-observation.md
      - scenarios.md
      - networks.md
      - openstreetmap.md
      - generated.md
      - vehicle-types.md
      - order.md
      - recipes.md
      - training.md
      - datasets.md
      - scoring.md
      - junctions.md
      - intervals.md
      - pictures.md
      - api.md
      - glossary.md
  - Models: [paper.md, safety.md, network-model.md, signals.md, mixed.md, lights.md, messages.md, architecture.md]
  - Results: [results.md, learned.md, fuel.md, speed.md]
