#!/bin/sh
# Starts the reelfs of the portable archive, from wherever that is unpacked. A link to this works too.
root=$(readlink -f -- "$0")
root=${root%/bin/*}
program=$root/libexec/reelfs

# The host's configuration is for the host's OpenSSL, and may name modules that ours cannot load.
export OPENSSL_CONF=/dev/null

# The host's C library is used if it is new enough, since the host's PKCS#11 modules may need it.
version=$(getconf GNU_LIBC_VERSION 2>/dev/null)
read -r needed <"$root/lib/glibc/version"
minor=${version#glibc 2.}
if [ "${minor%%.*}" -ge "${needed#glibc 2.}" ] 2>/dev/null; then
  exec "$program" "$@"
fi
# Our loader has the program's name, since that is what `ps` shows.
GCONV_PATH=$root/lib/glibc/gconv exec "$root/lib/glibc/reelfs" --library-path "$root/lib/glibc" "$program" "$@"
