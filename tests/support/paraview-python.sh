#!/usr/bin/env bash
# Runs a Python script against the real ParaView, with no display.
# Debian's python3-paraview conflicts with libvtk9-dev, so it is unpacked into a cache and not installed.
set -euo pipefail
cache=${XDG_CACHE_HOME:-$HOME/.cache}/paraview-python
modules=$cache/usr/lib/python3/dist-packages
mkdir -p "$cache"
(
  flock 9
  [[ -d $modules/paraview ]] && exit
  cd "$cache"
  apt-get download python3-paraview || { apt-get update -qq && apt-get download python3-paraview; }
  dpkg -x python3-paraview_*.deb .
  rm python3-paraview_*.deb
) 9>"$cache/lock" >&2
# One display at a time, which must outlive the connections that ParaView opens and closes as it starts.
PYTHONPATH=$modules exec flock --close "$cache/lock" xvfb-run -a -s "-screen 0 1600x900x24 -noreset" /usr/bin/python3 "$@"
