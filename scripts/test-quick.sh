#!/usr/bin/env bash
# The tests of `./test quick`: all Rust tests but those that are named below. A new test is therefore
# run here too. The full `./test` does not read these names, and leaves nothing out.
set -euo pipefail
cd "$(dirname "$0")/.."

# These need shells and groff, OctoPrint, and OpenSSL.
skip='--skip _completes_ --skip man_page_typesets --skip the_real_octoprint --skip https_needs_a_cert'
# These four need no tool, but simulate so much printing that they would take much of all the time.
skip+=' --skip hundreds_of_bad_links --skip after_600_s_of_pause --skip no_sequence_of_requests'
skip+=' --skip nor_does_one_with_delays'

# Prints the arguments of one `cargo test` on each line.
suites() {
    local path name
    for path in */tests/*/main.rs */tests/*.rs; do
        name=$(basename "${path%/main.rs}" .rs)
        case $name in
        # All its other tests need Verilator or Yosys.
        rtl) echo "--test rtl -- generated_files mistakes_in_microcode" ;;
        *) echo "--test $name -- $skip" ;;
        esac
    done | awk '!seen[$0]++'
    echo "--lib --bins"
    echo "--doc"
}

# Runs one suite. Its whole output is shown only if it fails.
run() {
    local output
    if output=$(cargo test --locked --workspace --no-fail-fast "$@" 2>&1); then
        echo "ok      ${*:1:2} ($SECONDS s)"
    else
        printf '%s\nFAILED  %s\n' "$output" "${*:1:2}"
        return 1
    fi
}
export -f run

# A suite leaves a core idle while its last test runs, so two suites run at a time.
suites | xargs -L 1 -P 2 bash -c 'run "$@"' run
