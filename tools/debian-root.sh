#!/usr/bin/env bash
# A minimal Debian in a folder, for checks that need another system. It takes root.
#   tools/debian-root.sh make FOLDER RELEASE [MMDEBSTRAP_OPTION...]
#   tools/debian-root.sh run FOLDER SCRIPT     runs the text SCRIPT there with sh, until it fails
#   REELFS_DEBIAN_MIRROR                       where Debian is fetched from, if not from apt's mirror
set -euo pipefail
folder=$(realpath -m "${2:?usage: tools/debian-root.sh make|run FOLDER ...}")

case $1 in
  make)
    rm -rf --one-file-system "$folder"
    # This machine's mirror and its settings for fetching, such as a proxy, hold there too.
    mirror=${REELFS_DEBIAN_MIRROR:-$(apt-get indextargets 'Label: Debian' | sed -n 's/^Repo-URI: //p' | tail -n 1)}
    mmdebstrap --quiet --aptopt="$(apt-config dump Acquire)" --include=mount "${@:4}" \
      "$3" "$folder" ${mirror:+"$mirror"}
    printf '127.0.0.1 localhost %s\n' "$(uname -n)" >"$folder/etc/hosts"
    # A system makes this when it boots, and fusermount3 unmounts nothing without it.
    ln -sf ../proc/self/mounts "$folder/etc/mtab"
    ;;
  run)
    # With namespaces of its own, no mount or daemon outlives the script. Under a plain chroot,
    # the script could not make user namespaces.
    cd "$folder"
    # shellcheck disable=SC2016 # The inner shell expands these.
    exec unshare --mount --pid --fork --kill-child env -i HOME=/root \
      PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin sh -ec '
        mount --bind "$PWD" "$PWD"
        cd "$PWD"
        mount --rbind /dev dev
        mount --rbind /sys sys
        mount -t proc proc proc
        pivot_root . mnt
        cd /
        umount --lazy /mnt
        exec sh -euxc "$1"' sh "$3"
    ;;
  *)
    echo "debian-root.sh: unknown job '$1'; use make or run" >&2
    exit 2
    ;;
esac
