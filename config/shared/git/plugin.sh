# shellcheck shell=bash

alias gst='git status --short --branch'
