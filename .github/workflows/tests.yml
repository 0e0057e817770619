# Checked against GitHub's schema by tests/test_release.py. It has not been run on GitHub.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  tests:
    name: Lint and tests on Linux
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # The real prices are not in the repository, so the tests that need them are skipped.
      - run: make lint test

  demo:
    name: Demo on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install --constraint constraints.txt .
      - name: Run the demo
        run: covarmon demo --dir demo --until 2024-06-11
      - name: Publish again, over the read-only file
        run: covarmon run --dir demo
      - run: covarmon status --dir demo --format json
      - run: covarmon report --dir demo --output briefing.html
