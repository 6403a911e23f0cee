#!/usr/bin/env bash
# Type-check the Lua source (not the tests) where lua-language-server is installed; Debian does not package it.
set -euo pipefail
if ! command -v lua-language-server >/dev/null; then
  echo "lua-language-server is not installed: LuaCATS annotations not checked"
  exit 0
fi
lua-language-server --check . --checklevel Error --logpath build/lint/lua
