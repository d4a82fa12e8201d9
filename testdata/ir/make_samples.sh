#!/usr/bin/env bash
# Writes the samples of the IR's unreleased version, with the `bistro` that is on PATH.
# Once a version is released its samples never change, so raise VERSION before running this again.
set -euo pipefail
cd "$(dirname "$0")/.."

VERSION=2
mkdir -p "ir/$VERSION"

# Stores the IR on standard input as a sample, in both forms.
sample() {
    gzip -9n >"ir/$VERSION/$1.ir.gz"
    bistro write -q "ir/$VERSION/$1.ir.gz" --format json | gzip -9n >"ir/$VERSION/$1.json.gz"
}

bistro scan -q libraries/toy_divider.v --liberty libraries/toy.lib |
    bistro bist -q stumps --patterns 4 --lfsr-width 8 --misr-width 8 |
    bistro atpg -q |
    bistro tap -q --effort 0 |
    sample hierarchy

bistro tap -q plans/pipeline.v --plan plans/bilbo.tpf --effort 0 | sample plan_file
