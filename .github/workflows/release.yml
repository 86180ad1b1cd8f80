# Attaches the packages to the release of a tag such as v0.1.0, which must be the version in Cargo.toml.
name: release

on:
  push:
    tags: ["v*"]

permissions: {}

jobs:
  package:
    runs-on: ubuntu-24.04
    # A binary needs a glibc as new as the one that it was built on, so this is Debian 12, not the runner's own system.
    container: rust:1.95-bookworm
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Check the tag
        run: |
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
          grep -qxF "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml || { echo "The tag is not the version in Cargo.toml."; exit 1; }
      - name: Install the tools
        run: apt-get update -q && apt-get install -qy --no-install-recommends python3 dpkg-dev lintian systemd man-db
      - run: scripts/package
      - run: scripts/check-package.sh
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: target/dist/
          if-no-files-found: error

  release:
    needs: package
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: dist
          path: dist
      # A release that was made in the browser is there already.
      - name: Attach the packages
        run: |
          if gh release view "$GITHUB_REF_NAME" >/dev/null 2>&1; then
            gh release upload "$GITHUB_REF_NAME" dist/*
          else
            is_early=$([[ $GITHUB_REF_NAME == *-* ]] && echo true || echo false)
            gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --generate-notes --prerelease="$is_early"
          fi
