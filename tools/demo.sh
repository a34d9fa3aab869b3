#!/usr/bin/env bash
# Installs what is missing, builds reelfs, and shows it at work on a sample that it makes.
# Usage: tools/demo.sh [--wait]    With --wait, the sample stays mounted until you press Enter.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
if (($# > 1)) || [[ ${1:---wait} != --wait ]]; then
  echo "usage: tools/demo.sh [--wait]" >&2
  exit 2
fi

"$root/tools/setup.sh" demo
cmake --build "$root/build" --parallel "$(nproc)" --target reelfs
PATH=$root/build:$PATH

work=$(mktemp -d)
clean_up() {
  cd /
  if mountpoint -q "$work/clear"; then fusermount3 -uz "$work/clear"; fi
  rm -rf --one-file-system "$work"
}
trap clean_up EXIT
cd "$work"
mkdir library clear

say() { printf '\n%s\n' "$*"; }
show() {
  printf '$ %s\n' "$*"
  "$@"
}

say "1. Make five seconds of picture and sound, and encrypt them under new keys."
ffmpeg -nostdin -v error -f lavfi -i testsrc2=size=640x360:rate=24:duration=5 \
  -c:v mpeg2video -q:v 3 -f mxf picture.mxf
ffmpeg -nostdin -v error -f lavfi -i sine=sample_rate=48000:duration=5 \
  -c:a pcm_s24le -mxf_audio_edit_rate 24 -f mxf_opatom sound.mxf
for name in picture.mxf sound.mxf; do
  show reelfs encrypt "$name" "library/$name" --keys keys.txt
done

say "2. Mount the library."
show reelfs mount library clear --keys keys.txt --cache-dir cache
show ls -l library clear

say "3. FFmpeg knows nothing of the keys, and reads the plaintext views."
frames() { ffmpeg -nostdin -v error -i "$1" -f md5 -; }
for name in picture.mxf sound.mxf; do
  show ffprobe -v error -of default=noprint_wrappers=1 \
    -show_entries stream=codec_name,width,height,sample_rate,duration "clear/$name"
  mounted=$(frames "clear/$name")
  if [[ $mounted != "$(frames "$name")" ]]; then
    echo "clear/$name does not decode as the original does" >&2
    exit 1
  fi
  echo "It decodes exactly as the original does ($mounted)."
done

say "4. The digest is an extended attribute."
show getfattr -n user.mxf.digest clear/picture.mxf

if (($# == 1)); then
  say "Play it from another terminal, then press Enter here:"
  echo "  ffplay $work/clear/picture.mxf"
  read -r || true
else
  say "To play the sample, run tools/demo.sh --wait, and give the path it prints to ffplay or VLC."
fi

say "To mount your own library, with your KDMs in a folder (or --keys keys.txt for a list of keys):"
cat <<END
  mkdir -p ~/clear
  $root/build/reelfs mount /path/to/library ~/clear --keys /path/to/kdms --private-key leaf.key
  ffplay ~/clear/picture.mxf
  fusermount3 -u ~/clear
END
say "Unmounting and removing the sample."
