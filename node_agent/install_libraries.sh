#!/bin/sh
# For the agents' container image: /opt/venv with the libraries that these pip arguments name.
# The base's own packages stay visible, which is how a policy gets more of them.
set -e
python3 -m venv --clear --system-site-packages /opt/venv
/opt/venv/bin/pip install -q --no-cache-dir --disable-pip-version-check --only-binary=:all: "$@"
cd /opt/venv/lib/python*/site-packages
rm -rf pip pip-* setuptools* pkg_resources _distutils_hack distutils-precedence.pth /opt/venv/bin/pip*
find . -depth -path './numpy/*' -type d \( -name tests -o -name include \) -exec rm -r {} +
