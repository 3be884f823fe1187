# SPDX-License-Identifier: GPL-2.0
"""What the tests inside the guest are built from."""
