name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}-${{ github.event_name }}
  cancel-in-progress: true

# The ROS wheels need Python 3.11 or 3.12, and Ubuntu's own Chromium is a snap: so Debian 12.
jobs:
  check:
    name: ${{ matrix.script }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        script: [scripts/test --lint, scripts/ship]
    container:
      image: rust:1.95-bookworm
      # Tests make network namespaces of their own, so that nothing leaves loopback.
      options: --cap-add SYS_ADMIN --cap-add NET_ADMIN --security-opt apparmor=unconfined --shm-size 1g
    env:
      TWINSTEP_SOAK_HOURS: ${{ github.event_name == 'schedule' && 24 || 1 }}
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - run: rustup component add clippy rustfmt
      - run: ${{ matrix.script }}
