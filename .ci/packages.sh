# What the install scripts share: a list of Debian's or Ubuntu's packages, and how to get them.
wanted=()

# rustup's library for a target, or else the compiler with which .ci/cross builds one.
want_target() {
    [ -d "$(rustc --print sysroot)/lib/rustlib/$1" ] || dpkg -s rustc-web cargo-web rust-web-src >/dev/null 2>&1 ||
        timeout 60 rustup target add "$1" 2>/dev/null || wanted+=(rustc-web cargo-web rust-web-src)
}

install_wanted() {
    [ ${#wanted[@]} -gt 0 ] || return 0
    echo "installing ${wanted[*]}" >&2
    [ "$(id -u)" = 0 ] && root=(env) || root=(sudo)
    "${root[@]}" apt-get update -qq
    "${root[@]}" DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "${wanted[@]}" >/dev/null
}
