# SPDX-License-Identifier: GPL-2.0
# The entry points; "make help" lists them. Kbuild describes the module itself.

BUILD ?= build
PREFIX ?= /usr
VERSION := $(shell sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p' dkms.conf)
DKMS_DIR = $(DESTDIR)/usr/src/4rd-$(VERSION)

CFLAGS ?= -O2 -g
USER_CFLAGS := -std=gnu11 -D_GNU_SOURCE -Iinclude -Isrc -Wall -Wextra -Wno-unused-parameter \
	-Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat-security $(if $(WERROR),-Werror)
CORE_SRC := $(sort $(wildcard src/core/*.c))

MAKEFLAGS += --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all module module-minimal tools install install-tools install-dkms uninstall \
	uninstall-tools clean distclean help

all: module tools

-include tools/tools.mk
include tests/unit/unit.mk
include tests/vm/test.mk
include tests/vm/lint.mk
include tests/bench/bench.mk
include tests/cross/cross.mk
include tests/fuzz/fuzz.mk
include tests/install/install.mk

ifeq ($(KDIR),)
module:
	@kdir=$$(tests/vm/headers $(KVER)) && $(MAKE) module KDIR="$$kdir"
else
# Debian's kernel.release is not what uname prints; UTS_RELEASE always is.
RELEASE = $(or $(shell cut -s -d'"' -f2 $(KDIR)/include/generated/utsrelease.h), \
	$(error KDIR=$(KDIR) holds neither kernel headers nor a built kernel))
MODULE_DIR = $(abspath $(BUILD))/$(RELEASE)

# Before 6.13 kbuild writes objects beside their sources, so it is given a tree of links.
# BTF is left out because it would need pahole and the kernel's vmlinux.
module:
	@mkdir -p $(MODULE_DIR)
	@find $(MODULE_DIR) -xtype l -delete
	@cp -rsf $(addprefix $(CURDIR)/,Kbuild include src) $(MODULE_DIR)
	@$(MAKE) -C $(KDIR) M=$(MODULE_DIR) CONFIG_DEBUG_INFO_BTF_MODULES= modules
endif

module-minimal:
	@$(MAKE) module BUILD=$(BUILD)/minimal \
		$(patsubst %,CONFIG_4RD_%=n,NAT ON_DEMAND CGN FASTPATH)

install: install-tools install-ppp install-dkms

# A file left by an earlier install would be picked up by Kbuild's wildcards.
install-dkms:
	rm -rf $(DKMS_DIR)
	@for file in Kbuild dkms.conf $$(find include src -name '*.[ch]'); do \
		install -D -m 644 $$file $(DKMS_DIR)/$$file || exit; \
	done
	@echo "To build and install the module: dkms install 4rd/$(VERSION)"

uninstall: uninstall-tools uninstall-ppp
	rm -rf $(DKMS_DIR)

clean:
	rm -rf $(filter-out build/kernels,$(wildcard $(BUILD)/*))

distclean: clean
	rm -rf build

define HELP
make                 $(BUILD)/RELEASE/4rd.ko, $(BUILD)/4rdctl, and the plugins for ip and pppd
make module, tools   the first alone, the others alone
make module-minimal  the module without its optional parts, in $(BUILD)/minimal
make install         the tools, and the source for DKMS; takes DESTDIR and PREFIX
make uninstall       remove what install wrote
make deb             4rd-dkms, 4rd-tools and 4rd-ppp, in $(BUILD)/deb
make demo            a small ISP inside QEMU
make demo-fleet      two anycast relays under BIRD, and one of them failing
make test            unit, command-line and network tests, on Debian's newest kernel
make test-all        the rest: the slow tests, the older kernel, the fast path and XDP
make test-cards      the offload and fragment tests, through virtio-net and e1000e
make test-debug      the network tests, then churn and mutation, on a kernel with KASAN and lockdep
make test-ppp        every test of the plugin for pppd; test-all has most of them
make unit            the unit tests alone
make conformance     other projects' test packets, from CORPUS=DIR
make fuzz            libFuzzer on each parser, for FUZZ_SECONDS
make cross           the module and the unit tests for arm64 and big-endian MIPS
make cross-boot      boot both in QEMU, and pass traffic through a CE
make cross-size      the size of a home router's module and 4rdctl, there and on x86-64
make test-musl       the command-line tests, on tools that are linked against musl
make cross-newest    the module for the kernels of Debian unstable and experimental
make test-install    install, use and remove the packages, and a git clone
make test-debian13   the README's commands, in a fresh Debian 13
make bench           instructions a packet and packet rates; BENCHFLAGS=--help has the options
make shell           a prompt inside QEMU
make lint            checkpatch, layers, compiler warnings, sparse, ynl, shellcheck and flake8
make clean           remove what was built; distclean also removes the downloaded kernels

KVER=6.1             one kernel, by series or by full release
WITH_YAJL=n          a 4rdctl that reads no JSON; the default is y if pkg-config finds yajl
WITH_BPF=n           a 4rdctl that attaches no XDP; the default is y if clang and libbpf are found
WITH_PPP=n           no plugin for pppd; the default is y if pppd's headers are found
WITH_RELAY=n         a small 4rdctl for a home router
SNABB=PATH           a Snabb binary for make bench to compare the XDP path with; needs root
KDIR=DIR             one kernel, by its headers or its build tree
CONFIG_4RD_CGN=n     leave a part out of the module; also NAT, ON_DEMAND, FASTPATH and XDP
T=NAME               only these tests: a libcheck case or suite, or a pytest -k expression
PATHS=device         only this pass of the network tests: device, fast or xdp
DRIVERS=e1000e       only this driver in test-cards: virtio_net or e1000e
STRESS=0.1 SEED=2    a share of test-debug's churn and mutation, and another run of it
RESUME=1             leave out the guests of test-debug that passed last time
STEP=deb REUSE=1     only test-debian13's demo, test, deb or install, and in the last run's Debian
VMFLAGS=...          options for the virtual machine; see tests/vm/run --help
BUILD=build/NAME     build somewhere else, sharing the downloaded kernels
endef

help:
	@:$(info $(HELP))
