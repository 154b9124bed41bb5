name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
    inputs:
      job:
        description: What to run
        type: choice
        options: [linux, macos, real-data]

permissions:
  contents: read

jobs:
  linux:
    if: github.event_name != 'workflow_dispatch' || inputs.job == 'linux'
    runs-on: ubuntu-latest
    # On Debian, Chromium is an ordinary package, which .ci/run installs.
    container:
      image: python:3.11-bookworm
      options: --init
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  macos:
    if: inputs.job == 'macos'
    runs-on: macos-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Offer the runner's Chrome as chromium
        run: |
          mkdir "$RUNNER_TEMP/bin"
          printf '#!/bin/sh\nexec "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome" "$@"\n' > "$RUNNER_TEMP/bin/chromium"
          chmod +x "$RUNNER_TEMP/bin/chromium"
          echo "$RUNNER_TEMP/bin" >> "$GITHUB_PATH"
      # The make of macOS is too old for .ci/run.
      - run: make wheel-test test test-slow

  real-data:
    if: inputs.job == 'real-data'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test-real
