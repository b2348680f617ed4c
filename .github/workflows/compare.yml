name: Compare

on:
  pull_request:
    paths: ["reference_impls/**", "benchmarks/**"]

# A pull request's code runs here, so it gets no secret and no right to write.
permissions:
  contents: read

jobs:
  compare:
    name: Look for regressions
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          fetch-depth: 2
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make .venv/test.stamp
      # Indented lines are code in Markdown, whatever they hold. Naming the shell sets pipefail.
      - name: Time the merge against its base
        shell: bash
        run: |
          printf '## This pull request against its base\n\n' >> "$GITHUB_STEP_SUMMARY"
          make compare OLD='HEAD^1' NEW=HEAD | sed --unbuffered 's/^/    /' | tee --append "$GITHUB_STEP_SUMMARY"
