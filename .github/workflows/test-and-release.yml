# Tests on Linux, macOS and Windows, and drafts a release for a tag such as v1.2.0.
# It passes `make lint-workflow`, and has not run on a hosted CI yet. .ci/run has the full checks, on Debian.
name: Test and release

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  CGO_ENABLED: "0"
  RAPID_SEED: "1"

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: go test -timeout 30m ./...
      - name: Keep the bits of a fit
        run: go test ./internal/e2e/anywhere -run Killed -save-bits "$GITHUB_WORKSPACE/bits"
      - uses: actions/upload-artifact@v4
        with:
          name: bits-${{ matrix.system }}
          path: bits
      - name: Test the Python front end
        run: |
          go build -o bin/ ./cmd/rtfit
          python -m pip install ./clients/python pytest xarray
          RTFIT="$GITHUB_WORKSPACE/bin/rtfit$(go env GOEXE)" python -m pytest -q clients/python/tests

  same-bits:
    needs: test
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: bits-*
      - run: |
          cmp bits-ubuntu-latest/bits bits-macos-latest/bits
          cmp bits-ubuntu-latest/bits bits-windows-latest/bits

  release:
    if: github.ref_type == 'tag'
    needs: same-bits
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install setuptools wheel
      - name: Build the archives and the wheels
        run: make dist VERSION="$GITHUB_REF_NAME"
      - name: Draft the release, for a person to publish
        run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
