# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# The Debian packages, and the test of installing.

DEB_TREE := build/deb/region-$(VERSION)

## deb: Debian packages, in build/deb, checked by lintian
## test-install: install packages and a clone in throw-away systems, and use them in a VM
.PHONY: deb test-install

# The packaging tools write into the tree that they build, so they get a copy.
deb: packages-deb
	@[[ $$(dpkg-parsechangelog -S Version) == $(VERSION) ]] || \
		{ echo 'debian/changelog has no entry for $(VERSION)' >&2; exit 1; }
	@rm -rf build/deb; mkdir -p $(DEB_TREE)
	@cp -R $(filter-out build,$(wildcard *)) $(DEB_TREE)
	cd $(DEB_TREE) && env -u MAKEFLAGS -u MAKELEVEL dpkg-buildpackage --build=binary --no-sign
	@rm -rf $(DEB_TREE)
	lintian --fail-on error build/deb/*.changes

test-install: packages-install deb
	@mkdir -p $(RESULTS)/install
	@$(RUNNER)/record 'host test_install' qemu-tests/install/test_install.sh \
		| tee $(RESULTS)/install/install.tap | grep --line-buffered '^\(not \)\?ok'
	@$(RUNNER)/record 'guest test_udev' qemu-tests/install/test_udev.sh \
		| tee $(RESULTS)/install/udev.tap | grep --line-buffered '^\(not \)\?ok'
	@$(RUNNER)/record 'guest test_systemd' qemu-tests/install/test_udev.sh systemd \
		| tee $(RESULTS)/install/systemd.tap | grep --line-buffered '^\(not \)\?ok'
	@$(RUNNER)/report $(RESULTS)/install
