site_name: mpm-bridge
site_description: Matrix population models in Python, carried to and from R and checked against it
# So that the site can be read from a folder, without a server.
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/hooks/reference.py
  - docs/hooks/links.py

theme:
  name: material
  # Nothing is loaded from the internet.
  font: false
  palette:
    primary: teal
  features:
    - content.code.copy
    - navigation.sections
extra_css:
  - site.css
markdown_extensions:
  - attr_list
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Start: index.md
  - install.md
  - examples/first-hour.md
  - glossary.md
  - reasons.md
  - Examples:
      - examples/trillium.md
      - examples/loggerhead.md
      - examples/comparative.md
      - examples/census.md
      - examples/history.md
      - examples/typical-growth.md
      - examples/round-trip.md
  - Data:
      - data-model.md
      - own-tables.md
      - formats.md
      - r-files.md
      - saved-results.md
      - databases.md
      - estimation.md
      - fitted-rates.md
      - large-data.md
      - report.md
      - page.md
  - Analysis:
      - statistics.md
      - eigen-analysis.md
      - life-history.md
      - life-tables.md
      - vital-rates.md
      - perturbation.md
      - transients.md
      - transformations.md
      - ltre.md
      - environments.md
      - viability.md
      - plots.md
  - With R:
      - coming-from-r.md
      - cross-check.md
      - audit.md
      - agreement.md
      - r-package.md
  - Reference:
      - api.md
      - compute.md
      - service.md
      - limits.md
      - stack-format.md
      - Stack specification: schemas/stack-format.md
      - benchmarks.md
      - architecture.md
