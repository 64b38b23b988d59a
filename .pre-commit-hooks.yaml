- id: kcheck-lint
  name: kcheck lint
  description: Report errors and likely mistakes in the models that changed, and in their .props files.
  entry: kcheck lint
  language: python
  files: (?i)\.(klt|lotos|tdpi|vpspa|tck|xta)$
- id: kcheck-verify
  name: kcheck verify
  description: Check every model against its .props file. A change to one file can break another that imports it.
  entry: kcheck verify
  args: ["."]
  language: python
  files: (?i)\.(klt|lotos|lot|ddl|tdpi|vpspa|tck|xta|xml|props)$
  pass_filenames: false
