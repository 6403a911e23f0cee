#!/usr/bin/env bash
# dist.sh VERSION BUILD: the source as BUILD/cupola-VERSION.tar.gz. In a clone it holds the tracked files, and the
# same files give the same bytes.
set -euo pipefail
version=$1 build=$2
archive=$build/cupola-$version.tar.gz

if [[ -e .git ]] && stamp=$(git log -1 --format=%ct 2>/dev/null); then
  list() { git ls-files -z; }
else
  stamp=$(stat -c %Y Makefile)
  list() { find . \( -path ./build -o -path ./out -o -path ./.git -o -samefile "$build" \) -prune -o -type f -printf '%P\0'; }
fi

mkdir -p "$build"
list | LC_ALL=C sort -z | tar --create --null --files-from=- --transform="s,^,cupola-$version/," --owner=0 --group=0 \
  --numeric-owner --mode=u=rwX,go=rX --mtime="@${SOURCE_DATE_EPOCH:-$stamp}" | gzip -n >"$archive.part"
mv "$archive.part" "$archive"
echo "$archive"
