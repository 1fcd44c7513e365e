#!/usr/bin/env bash
# Fuzzes a reader with libFuzzer, under the sanitizers: scripts/fuzz.sh formula|csv_grid [SECONDS]
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh
install_packages "${build_packages[@]}" "${fuzz_packages[@]}"

target=${1:?name the reader: formula or csv_grid}
folder=build-fuzz/$target
mkdir -p "$folder/corpus"
clang++ -std=c++20 -O1 -g -ffp-contract=off -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -DFUZZ_TARGET="$target" -Isrc -Iinclude tests/fuzz/targets.cpp src/formula/*.cpp src/text/*.cpp \
  src/raster/{csv_grid,delimited,no_data}.cpp -lfmt -o "$folder/fuzzer"
printf '%s' 'if(u < 1 and not vv >= 2e-3, −α×u², max(sin(u)/vv, atan2(u, 2)^-3, mod(u, .5)))' >"$folder/corpus/formula"
printf 'sep=;\r\n# note\r\n1.5;"2";NA\r\n;1e-3;−4\r\n' >"$folder/corpus/grid"
"$folder/fuzzer" -max_total_time="${2:-600}" -timeout=5 -dict=tests/fuzz/words.dict -artifact_prefix="$folder/" \
  "$folder/corpus"
