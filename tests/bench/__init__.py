# SPDX-License-Identifier: GPL-2.0
"""The benchmarks. `make bench` runs __main__.py; docs/performance.md has the method."""
