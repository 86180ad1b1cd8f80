- id: textslice-check
  name: Check the line links in the docs
  entry: textslice check
  language: rust
  # A change to any file can make a link stale in a doc that has not changed.
  pass_filenames: false
  always_run: true
