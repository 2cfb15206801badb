# shellcheck shell=bash
# Sourced once, at login.

export LESS=-FRX
