# SPDX-License-Identifier: GPL-2.0
# The Debian packages, and the tests that start from a fresh Debian.

.PHONY: deb test-install test-debian13 clean-debian13

DEB_DIR = $(BUILD)/deb

# dpkg-buildpackage writes in the tree and beside it, so it is given a copy.
deb:
	@tests/vm/packages deb
	@test "$$(dpkg-parsechangelog -S Version)" = $(VERSION) || \
		{ echo "debian/changelog is not at $(VERSION), the version in dkms.conf" >&2; exit 1; }
	@rm -rf $(DEB_DIR)
	@mkdir -p $(DEB_DIR)/4rd-$(VERSION)
	@tar -c --exclude=__pycache__ $(filter-out build $(BUILD),$(wildcard *)) | \
		tar -x -C $(DEB_DIR)/4rd-$(VERSION)
	cd $(DEB_DIR)/4rd-$(VERSION) && env -u MAKEFLAGS -u BUILD dpkg-buildpackage --no-sign
	lintian --fail-on error,warning $(DEB_DIR)/*.changes

test-install: deb
	@tests/vm/packages install
	@kernels=$$(tests/vm/kernels) && tests/install/run $(DEB_DIR) $$kernels

test-debian13:
	@tests/vm/packages debian13
	@tests/install/debian13

# Its files are root's.
clean: clean-debian13
clean-debian13:
	@[ ! -d $(BUILD)/debian13 ] || tests/install/debian13 --remove
