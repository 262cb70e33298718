# `make docs` builds the manual into site/. It opens from disk, with no network.
site_name: har-al
site_description: Label wearable-sensor recordings from a few dozen answers, and train a model on them.
use_directory_urls: false

nav:
  - Start: index.md
  # - Tutorials:
  # - How to:
  #     - how-to/read-recordings.md
  #     - how-to/import-labels.md
  #
  #     - how-to/reproduce-papers.md
  #
  #     - how-to/serve-phones.md
  # - Reference:
  #     - reference/formats.md
  #     - reference/public-data.md
  # - Results:
  #     - results/papers.md
  #     - results/speed.md
  #
  #     - results/reading.md
  #
  #     - results/phones.md

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: teal}
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
