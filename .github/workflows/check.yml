name: Check

on:
  pull_request:

# A pull request's code runs here, so it gets no secret and no right to write.
permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint
      - run: .venv/bin/foliobench data fetch
      - run: make test
      - run: .venv/bin/foliobench verify
      - run: make wheel-test
