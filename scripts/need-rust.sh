# shellcheck shell=bash
# Puts cargo, rustfmt and clippy on the PATH. What is missing is installed with rustup.
export PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"

if ! command -v cc >/dev/null && command -v apt-get >/dev/null; then
    echo "Installing the C linker, which Rust needs." >&2
    as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends build-essential curl ca-certificates
fi
if ! command -v cargo >/dev/null; then
    echo "Installing Rust with rustup." >&2
    curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path
fi
cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
