#!/bin/sh
# Runs in the new environment. The Snakefile sets both variables.
set -eu
python -m pip install --quiet --requirement "$PRFMEG_PINS"
# A link, so that jobs run the very code that their records name.
site=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
ln -s "$PRFMEG_PACKAGE" "$site/prfmeg"
