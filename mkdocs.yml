# `make docs` builds the manual into site/. It opens from disk, with no network.
site_name: har-al
site_description: Label wearable-sensor recordings from a few dozen answers, and train a model on them.
use_directory_urls: false
exclude_docs: tools/

nav:
  - Start:
      - index.md
      - tutorials/label-a-study.md
      - tutorials/compare-methods.md
      - concepts.md
  - How to:
      - For a study:
          - how-to/read-recordings.md
          - how-to/use-a-starter-model.md
          - how-to/import-labels.md
          - how-to/annotate.md
          - how-to/summarise.md
          - how-to/measure-the-whole-day.md
          - how-to/predict.md
          - how-to/use-weak-labels.md
      - For research:
          - how-to/use-python.md
          - how-to/add-a-method.md
          - how-to/train-networks.md
          - how-to/fine-tune.md
          - how-to/run-sweeps.md
          - how-to/use-gpus.md
          - how-to/reproduce-papers.md
      - For phones:
          - how-to/serve-phones.md
          - how-to/export-models.md
  - Reference:
      - reference/commands.md
      - reference/formats.md
      - reference/public-data.md
      - reference/output-files.md
      - reference/study-tables.md
      - reference/stored-formats.md
      - reference/annotation-api.md
      - reference/architecture.md
      - Python API:  # docs/tools/reference.py makes a page for each module that is named here.
          - reference/api/index.md
          - har_al.datasets: reference/api/datasets.md
          - har_al.readers: reference/api/readers.md
          - har_al.signals: reference/api/signals.md
          - har_al.active: reference/api/active.md
          - har_al.pool: reference/api/pool.md
          - har_al.queries: reference/api/queries.md
          - har_al.labellers: reference/api/labellers.md
          - har_al.stopping: reference/api/stopping.md
          - har_al.learners: reference/api/learners.md
          - har_al.representations: reference/api/representations.md
          - har_al.features: reference/api/features.md
          - har_al.distances: reference/api/distances.md
          - har_al.models: reference/api/models.md
          - har_al.ledger: reference/api/ledger.md
          - har_al.evaluation: reference/api/evaluation.md
          - har_al.results: reference/api/results.md
          - har_al.measures: reference/api/measures.md
          - har_al.reports: reference/api/reports.md
          - har_al.experiments: reference/api/experiments.md
          - har_al.experiments.analyses: reference/api/analyses.md
          - har_al.clustering: reference/api/clustering.md
  - Results:
      - results/accuracy.md
      - results/shipped-models.md
      - results/networks.md
      - results/study.md
      - results/papers.md
      - results/speed.md
      - results/other.md

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: teal}
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
extra_css: [style.css]

validation:
  nav: {omitted_files: warn}
  links: {absolute_links: warn, anchors: warn, unrecognized_links: warn}

markdown_extensions:
  - def_list
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

hooks: [docs/tools/reference.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/tools/docstrings.py]
            docstring_section_style: list
            filters: ["!^_"]
            merge_init_into_class: true
            show_root_heading: true
            show_source: false
