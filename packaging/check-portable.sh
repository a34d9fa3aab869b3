#!/usr/bin/env bash
# Builds the portable archive, and tries it here and in a minimal Debian 11 (glibc 2.31). It takes root.
#   REELFS_DEBIAN_MIRROR  where Debian 11 is fetched from
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

packaging/build-portable.sh
tools/setup.sh tests
cmake --build build --parallel "$(nproc)"
work=$(mktemp -d -p /var/tmp)
trap 'rm -rf --one-file-system "$work"' EXIT
chmod 755 "$work"
system=$work/debian-11
mmdebstrap --quiet --variant=essential --include=fuse3 bullseye "$system" "${REELFS_DEBIAN_MIRROR:-$(apt-get indextargets 'Label: Debian' | sed -n 's/^Repo-URI: //p' | tail -n 1)}"
mkdir "$system/opt/my tools"
tar -C "$system/opt/my tools" --strip-components=1 -xzf build-portable/reelfs-*.tar.gz

REELFS_PROGRAM="$system/opt/my tools/bin/reelfs" build/reelfs-tests --gtest_brief=1 --gtest_filter='Recording.*:Packets.*'

mkdir -p "$system/home/user"
ffmpeg -nostdin -v error -f lavfi -i testsrc2=duration=1 -f mxf "$system/home/user/clear.mxf"
chown -R 1000:1000 "$system/home/user"
echo 'user:x:1000:1000::/home/user:/bin/sh' >>"$system/etc/passwd"
ln -s '/opt/my tools/bin/reelfs' "$system/usr/local/bin/reelfs"
rm -rf "$system"/usr/lib/*/gconv
printf 'config_diagnostics = 1\nopenssl_conf = nowhere\n' >"$system/etc/bad.cnf"
echo '/home/user/library /mnt fuse.reelfs keys=/home/user/keys.txt,no_cache 0 0' >"$system/etc/fstab"
rm -f "$system/dev/fuse"
mknod -m 666 "$system/dev/fuse" c 10 229

cat >"$system/as-user" <<'END'
set -eux
cd
mkdir library view
reelfs encrypt clear.mxf library/reel.mxf --keys keys.txt
reelfs verify library --keys keys.txt --no-cache
reelfs export library/reel.mxf exported.mxf --keys keys.txt --no-cache
reelfs inspect library --no-cache
reelfs digest library --no-cache
reelfs identity create
for round in scan hit; do
  reelfs mount library view --keys keys.txt
  cmp view/reel.mxf exported.mxf
  reelfs status view --json >$round.json
  reelfs unmount view
done
grep '"scans": 1' scan.json
grep '"scans": 0' hit.json
grep '"cache_hits": [1-9]' hit.json
reelfs keys --keys utf-16.txt | grep 11111111-2222
reelfs keys --private-key pkcs11:token=none 2>&1 | grep 'install the package p11-kit'
END
echo '11111111-2222-4333-8444-555555555555 000102030405060708090a0b0c0d0e0f' | iconv -t UTF-16 >"$system/home/user/utf-16.txt"
cat >"$system/as-root" <<'END'
set -eux
mount -t proc proc /proc
export PATH=/usr/local/bin:/usr/bin:/usr/sbin:/bin:/sbin OPENSSL_CONF=/etc/bad.cnf
HOME=/home/user setpriv --reuid 1000 --regid 1000 --clear-groups sh /as-user
mount /mnt
cmp /mnt/reel.mxf /home/user/exported.mxf
umount /mnt
END
# With namespaces of its own, no mount or daemon outlives a failure.
unshare --mount --pid --fork env -i PATH="$PATH" sh -c "mount --bind '$system' '$system' && chroot '$system' sh /as-root"
echo "The portable archive works in Debian 11."
