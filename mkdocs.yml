site_name: napari-rodent-vision
strict: true
use_directory_urls: false  # so that the site also opens from a folder
theme:
  name: readthedocs
  highlightjs: false  # which it would fetch from another host
hooks: [scripts/site_pages.py]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [tables, fenced_code]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            heading_level: 3
            members: false
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Tutorials: [tutorials/walkway.md, tutorials/tracks.md, tutorials/plate.md, tutorials/rig.md]
  - Guide: [viewer.md, footprints.md, limb.md, network.md, quality.md, review.md, teaching.md, studies.md, plates.md]
  - Methods: [methods.md, tracks.md, model.md, statistics.md, accuracy.md, speed.md]
  - Scores and models of your own: [annotation.md, training.md]
  - Reference: [parameters.md, settings.md, files.md, api.md, reference.md, CHANGELOG.md]
  - Developing: [CONTRIBUTING.md, architecture.md, release.md]
