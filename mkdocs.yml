site_name: gridmargin
site_description: How much power to secure, so that it runs short less than 1% of the time
strict: true
validation: { anchors: warn, omitted_files: warn }
exclude_docs: "*.py"
theme:
  name: material
  font: false  # no outside request
  features: [navigation.sections]
markdown_extensions: [tables, pymdownx.superfences]
nav:
  - index.md
  - tutorial.md
