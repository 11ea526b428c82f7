site_name: gridmargin
site_description: How much power to secure, so that it runs short less than 1% of the time
strict: true
validation: { anchors: warn, omitted_files: warn }
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: material
  font: false  # no outside request
  features: [navigation.sections, content.code.copy]
markdown_extensions: [tables, pymdownx.superfences, toc: { permalink: true }]
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/configuration.md
      - guides/sources.md
      - guides/files.md
      - guides/data-checks.md
      - guides/status.md
      - guides/orders.md
      - guides/statement.md
      - guides/events.md
      - guides/portfolios.md
      - guides/journal.md
      - guides/operations.md
      - guides/cluster.md
      - guides/alerts.md
      - guides/runbook.md
      - guides/reliability.md
      - guides/backtest.md
      - guides/experts.md
      - guides/review.md
      - guides/mlflow.md
  - Methods:
      - methods/models.md
      - methods/learners.md
      - methods/drivers.md
      - methods/ensembles.md
      - methods/market.md
      - methods/nowcasting.md
      - methods/calibration.md
      - methods/order.md
      - methods/monitoring.md
      - methods/validation.md
      - methods/benchmarks.md
      - methods/leaderboard.md
      - methods/bibliography.md
  - Reference:
      - reference/concepts.md
      - reference/quality.md
      - reference/command.md
      - reference/settings.md
      - reference/models.md
      - reference/metrics.md
      - reference/api.md
      - reference/library.md
      - reference/architecture.md
