site_name: qreg_ts
site_description: Exact, fast quantile and robust regression for time series
use_directory_urls: false  # So that the site also works when it is opened from disk.
theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from another host.
extra_css: [site.css]
hooks: [scripts/mkdocs_vignettes.py]
validation:
  omitted_files: warn
  anchors: warn
  absolute_links: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            filters: ["!^_"]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            show_overloads: false
            line_length: 100
            heading_level: 3
            members_order: source
nav:
  - index.md
  - choosing.md
  - formulas.md
  - tables.md
  - Dates, panels and subsets: time.md
  - r_users.md
  - from_statsmodels.md
  - from_stata.md
  - Methods:
      - methods/linear.md
      - methods/score.md
      - methods/absorbed.md
      - methods/lasso.md
      - methods/constraints.md
      - methods/breaks.md
      - methods/segments.md
      - methods/shape.md
      - methods/auctions.md
      - methods/threshold.md
      - methods/unit_roots.md
      - methods/ardl.md
      - methods/cointegration.md
      - methods/projections.md
      - methods/caviar.md
      - methods/backtests.md
  - Case studies:
      - vignettes/quick_start.md
      - vignettes/from_quantreg.md
      - vignettes/electricity_constraints.md
      - vignettes/hong_kong_breaks.md
      - vignettes/timber_auctions.md
      - vignettes/production_function.md
      - vignettes/shanghai_thresholds.md
      - vignettes/return_prediction.md
      - vignettes/us_macro.md
      - vignettes/growth_at_risk.md
      - vignettes/value_at_risk.md
  - Replication:
      - Linear models: replication/coverage.md
      - replication/absorbed.md
      - Inequality constraints: replication/constraints.md
      - Structural change: replication/breaks.md
      - Quantile processes and auctions: replication/shape.md
      - Thresholds: replication/threshold.md
      - Single-index cointegration: replication/cointegration.md
      - replication/risk.md
  - Look up:
      - reference.md
      - data.md
      - speed.md
      - limits.md
      - upgrade.md
      - CONTRIBUTING.md
      - architecture.md
