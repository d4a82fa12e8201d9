name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    name: Lints, compatibility and tests
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # The outside tools come from Debian's packages. The init process reaps the tests' daemons.
    container:
      image: rust:1.95-bookworm
      options: --init
    steps:
      - uses: actions/checkout@v4
        with:
          # `cargo xtask compat` reads the released commit.
          fetch-depth: 0
      - name: Let Git read the checkout, which another user owns
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - name: Restore the corpus
        uses: actions/cache@v4
        with:
          path: target/corpus
          key: corpus-${{ hashFiles('xtask/corpus.toml') }}
      - name: Download what the corpus lacks
        run: cargo xtask corpus
      - name: Restore cargo-semver-checks
        uses: actions/cache@v4
        with:
          path: /usr/local/cargo/bin/cargo-semver-checks
          key: semver-checks-${{ hashFiles('xtask/src/compat.rs') }}
      - run: .ci/run
