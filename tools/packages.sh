# shellcheck shell=bash
# The Debian and Ubuntu packages that Linewarp needs, and the set-up that its scripts share.

# shellcheck disable=SC2034
{
    BUILD_PACKAGES=(gcc libc6-dev make cmake pkg-config python3 libdpdk-dev libnuma-dev libyaml-dev
        libjansson-dev libxxhash-dev libmetis-dev libexpat1-dev libsodium-dev)
    TEST_PACKAGES=(libcunit1-dev iproute2 nftables git file dpkg-dev)
    # Tests that need one of these are skipped without it, except under CI=true.
    BIG_TEST_PACKAGES=(openssh-client openssh-server chromium g++ gdb openmpi-bin spin tshark
        valgrind)
    FUZZ_PACKAGES=(libcunit1-dev clang libclang-rt-dev)
    LINT_PACKAGES=(clang-format clang-tidy shellcheck flake8 mypy)
}

is_installed() {
    grep -Fxq -- "$1" <<<"$2"
}

# Before anything is installed for a build that would then fail.
check_dpdk_version() {
    local offered
    offered=$(LC_ALL=C apt-cache policy libdpdk-dev | awk '/Candidate:/ {print $2}')
    if [[ $offered == [0-9]* ]] && dpkg --compare-versions "$offered" lt 22.11; then
        echo "This system offers DPDK $offered, and Linewarp needs 22.11 or later." >&2
        echo "Debian 12 and Ubuntu 24.04, and their successors, have it." >&2
        return 1
    fi
}

install_missing() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu. If the build fails, install the likes of: $*" >&2
        return
    fi
    local installed package missing=() as_root=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}, ${Provides}\n' |
        sed -n 's/^installed //p' | tr ',' '\n' | awk '{print $1}')
    for package; do
        is_installed "$package" "$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    echo "Installing missing packages: ${missing[*]}" >&2
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "That needs root, and there is no sudo. As root, run:" >&2
            echo "  apt-get update && apt-get install ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    # One stale source fails the update, though the others may have all that is needed.
    "${as_root[@]}" apt-get update -qq >&2 || true
    [[ " ${missing[*]} " != *" libdpdk-dev "* ]] || check_dpdk_version || return
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}" >&2
}

# build_into FOLDER [CMAKE_OPTION...]: quiet unless it fails. $TARGET limits it to one target.
build_into() {
    local folder=$1 log
    shift
    echo "Building into $folder/" >&2
    if ! log=$(cmake -B "$folder" "$@" 2>&1 &&
        cmake --build "$folder" --parallel "$(nproc)" --target "${TARGET:-all}" 2>&1); then
        echo "$log" >&2
        return 1
    fi
}
