#!/usr/bin/env bash
# Installs what is missing, builds reelfs, and shows it at work on a sample that it makes.
#   tools/demo.sh --wait        ends by playing the sample in a window
#   tools/demo.sh --installed   builds nothing, and shows the reelfs that is on the PATH
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
if (($# > 1)) || [[ ! ${1:-} =~ ^(--wait|--installed)?$ ]]; then
  echo "usage: tools/demo.sh [--wait | --installed]" >&2
  exit 2
fi

if [[ ${1:-} != --installed ]]; then
  "$root/tools/setup.sh" demo
  cmake --build "$root/build" --parallel "$(nproc)" --target reelfs
  PATH=$root/build:$PATH
fi
program=$(command -v reelfs)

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
  local word line=$
  for word; do
    if [[ $word == *' '* ]]; then line+=" '$word'"; else line+=" $word"; fi
  done
  echo "$line"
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

say "5. A playlist makes the two files one film."
asset_id() { getfattr --only-values -n user.mxf.asset_id "clear/$1.mxf"; }
in_reel() { echo "<$1><Id>$(asset_id "$2")</Id><EditRate>24 1</EditRate><Duration>120</Duration></$1>"; }
in_map() { echo "<Asset><Id>$1</Id><ChunkList><Chunk><Path>$2</Path></Chunk></ChunkList></Asset>"; }
playlist_id=urn:uuid:$(</proc/sys/kernel/random/uuid)
cat >library/CPL.xml <<END
<CompositionPlaylist><Id>$playlist_id</Id><ContentTitleText>Demo</ContentTitleText>
<ReelList><Reel><AssetList>
$(in_reel MainPicture picture)
$(in_reel MainSound sound)
</AssetList></Reel></ReelList></CompositionPlaylist>
END
cat >library/ASSETMAP.xml <<END
<AssetMap><AssetList>
$(in_map "$playlist_id" CPL.xml)
$(in_map "$(asset_id picture)" picture.mxf)
$(in_map "$(asset_id sound)" sound.mxf)
</AssetList></AssetMap>
END
if [[ ${1:-} == --wait ]]; then
  show reelfs play library --keys keys.txt --cache-dir cache
else
  show reelfs play library --keys keys.txt --cache-dir cache \
    --player 'ffprobe -v error -of compact=p=0 -show_entries stream=codec_name,duration'
  echo "ffprobe stood in for a player. To watch the sample, run tools/demo.sh --wait."
fi

say "To watch your own film, or mount your library (--keys also takes a folder, or a list of keys):"
cat <<END
  $program play /path/to/package --keys kdm.xml --private-key leaf.key

  mkdir -p ~/clear
  $program mount /path/to/library ~/clear --keys /path/to/kdms --private-key leaf.key
  $program unmount ~/clear
END
say "Unmounting and removing the sample."
