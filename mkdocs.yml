site_name: estavg
strict: true
# With these two settings, the site opens from a folder and asks the network for nothing.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
hooks: [.ci/site_hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # As on the repository's pages, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: public
            inherited_members: true
            members_order: __all__
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Will averaging help me?: gains.md
  - Tutorials:
      - From a file to a result: tutorial.md
      - From a table to a shorter interval: controls.md
      - Compare two treatments: tutorial-groups.md
  - How to:
      - Use covariates: covariates.md
      - Fit groups: groups.md
      - Fit windows of any shape: windows.md
      - Average on any data: any-data.md
      - Allow for a biased estimator: bias.md
      - Combine given estimates: combine.md
      - Run studies, and use Dask: studies.md
      - Come from spatstat: spatstat.md
      - Take points from segmentation: sources.md
      - Write a plugin: plugins.md
  - Models:
      - Thomas: thomas.md
      - Cox processes: cox.md
      - Poisson: poisson.md
      - Determinantal: dpp.md
      - Gibbs: gibbs.md
      - Boolean: boolean.md
      - Yearly maxima: gev.md
      - Lifetimes: weibull.md
      - A centre or a quantile: univariate.md
  - Explanation:
      - The method: method.md
      - The indirect estimator: indirect.md
      - Does the model fit?: checks.md
      - How far to trust the errors: errors.md
      - Pooling many groups: pooling.md
      - Accuracy: accuracy.md
      - The paper's tables: paper-tables.md
      - Performance: performance.md
  - Reference:
      - Command line: cli.md
      - File formats and limits: formats.md
      - The engine's API: api.md
      - The models' API: api-spatial.md
      - Example data: data/README.md
