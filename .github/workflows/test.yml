# The README's commands on three systems. So far they have been run on Linux only.
name: Test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  with-make:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make demo
      - run: make test
      - run: make test-slow test-lowest lint docs

  windows:
    runs-on: windows-latest
    defaults:
      run:
        shell: cmd
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m venv .venv
      - run: .venv\Scripts\activate && pip install ".[test]"
      - run: .venv\Scripts\activate && viscometer budget runs\specimen.csv
      - run: .venv\Scripts\activate && python -m pytest -n auto
