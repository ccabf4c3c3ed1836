name: Test

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    # Some tests run the newest Home Assistant, which changes when this repository does not.
    - cron: "17 4 * * 1"
  workflow_call:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # Not every Ubuntu release packages wmbusmeters, and here a missing program fails the run.
    container:
      image: debian:bookworm
      options: --init --shm-size=1g
    timeout-minutes: 60
    steps:
      - name: Install git and a compiler
        run: |
          apt-get update
          apt-get install -y --no-install-recommends build-essential ca-certificates git
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Trust the checkout, which belongs to the runner's user
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
