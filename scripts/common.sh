# shellcheck shell=bash
# What the scripts share: installing what is missing, and building. Sourced, not run.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${RBNSD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/rbnsd}
jobs=${RBNSD_JOBS:-$(nproc)}

# In a list of packages, a|b takes the first that the distribution has.
# shellcheck disable=SC2034 # the scripts use it
build_packages=(
    build-essential cmake pkg-config librdkafka-dev libxgboost-dev 'libmsgpack-c-dev|libmsgpack-dev'
    liblmdb-dev libinih-dev libcsv-dev zlib1g-dev libxxhash-dev liblapacke-dev libsystemd-dev
    libmicrohttpd-dev libzip-dev libexpat1-dev
)

say() {
    echo "${0##*/}: $*" >&2
}

die() {
    say "$@"
    exit 1
}

has() {
    command -v "$1" >/dev/null
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        has sudo || die "sudo is missing; run this as root: $*"
        sudo "$@"
    fi
}

is_installed() {
    local name
    for name in ${1//|/ }; do
        [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$name" 2>/dev/null) == installed* ]] &&
            return
    done
    return 1
}

first_available() {
    local name
    for name in ${1//|/ }; do
        if [[ $(LC_ALL=C apt-cache policy "$name") == *"Candidate: "[0-9]* ]]; then
            echo "$name"
            return
        fi
    done
    die "this distribution has no package ${1//|/ or }; rbnsd needs Debian 12, Ubuntu 24.04 or later"
}

apt_get() {
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@" >&2
}

need_packages() {
    if ! has apt-get; then
        say "this system has no apt; it needs its own equivalents of these Debian packages: ${*//|/ or }"
        return
    fi
    local package missing=() chosen=()
    for package; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing ${missing[*]//|/ or }"
    apt_get update
    for package in "${missing[@]}"; do
        package=$(first_available "$package") || exit
        chosen+=("$package")
    done
    apt_get install --yes --no-install-recommends "${chosen[@]}"
}

# Puts the pinned Python tools first on PATH. Each version of the list gets an environment of its own.
need_python() {
    local requirements=$root/tests/requirements.txt venv
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3 python3-venv
    venv=$cache/python-$({ cat "$requirements" && python3 --version; } | checksum)
    mkdir -p "$cache"
    (
        flock 9
        if [[ ! -e $venv/complete ]]; then
            say "installing ${requirements#"$root"/} into $venv"
            python3 -m venv --clear "$venv"
            "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$requirements" >&2
            touch "$venv/complete"
        fi
    ) 9>"$venv.lock"
    PATH=$venv/bin:$PATH
}

checksum() {
    sha256sum | cut -c 1-12
}

# configure FOLDER [CMAKE OPTION...]
configure() {
    cmake -S "$root" -B "$root/$1" --log-level=WARNING "${@:2}" >/dev/null
}

# build FOLDER [TARGET]
build() {
    say "building in $1"
    cmake --build "$root/$1" --parallel "$jobs" --target "${2:-all}" >&2
}
