# SPDX-License-Identifier: GPL-2.0
# OpenWrt's packages, built from the checkout that this file is in. See docs/openwrt.md.

include $(TOPDIR)/rules.mk
include $(INCLUDE_DIR)/kernel.mk

FRD_TOP:=$(realpath $(CURDIR)/../../..)
FRD_SOURCES:=$(addprefix $(FRD_TOP)/,Kbuild LICENSE Makefile dkms.conf include src tests tools)

PKG_NAME:=4rd
PKG_VERSION:=$(shell sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p' $(FRD_TOP)/dkms.conf)
PKG_RELEASE:=1
PKG_LICENSE:=GPL-2.0-only
PKG_LICENSE_FILES:=LICENSE
PKG_FILE_DEPENDS:=$(FRD_SOURCES)
PKG_BUILD_PARALLEL:=1
PKG_BUILD_FLAGS:=lto

include $(INCLUDE_DIR)/package.mk

# What a home router does without.
FRD_MODULE_FLAGS:=CONFIG_4RD_CGN=n CONFIG_4RD_FASTPATH=n CONFIG_4RD_ON_DEMAND=n
FRD_TOOL_FLAGS:=WITH_RELAY=n
TARGET_CFLAGS+=-fno-asynchronous-unwind-tables -fno-unwind-tables

define KernelPackage/4rd
  SUBMENU:=Network Support
  TITLE:=IPv4 over IPv6: MAP, lw4o6, DS-Lite, 464XLAT
  DEPENDS:=@IPV6 +kmod-iptunnel6 +kmod-nf-conntrack +kmod-nf-nat
  FILES:=$(PKG_BUILD_DIR)/4rd.ko
  AUTOLOAD:=$(call AutoProbe,4rd)
endef

define KernelPackage/4rd/description
  A network device that carries IPv4 across IPv6, with a NAT that uses every
  port of a shared address.
endef

define Package/4rdctl
  SECTION:=net
  CATEGORY:=Network
  TITLE:=Configure and inspect 4rd devices
  DEPENDS:=@IPV6 +libmnl +libcares
endef

define Package/4rdctl/description
  The command-line tool of the 4rd kernel module.
endef

define Package/4rdctl/conffiles
/etc/4rd/
endef

define Package/4rd
  SECTION:=net
  CATEGORY:=Network
  TITLE:=MAP, lw4o6, DS-Lite and 464XLAT for netifd
  DEPENDS:=@IPV6 +kmod-4rd +4rdctl +netifd +jsonfilter
  PKGARCH:=all
endef

define Package/4rd/description
  The protocol 4rd for /etc/config/network. It takes the options of map, dslite
  and 464xlat, and comes up from a DHCPv6 lease by itself.
endef

define Build/Prepare
	mkdir -p $(PKG_BUILD_DIR)
	$(CP) $(FRD_SOURCES) $(PKG_BUILD_DIR)/
endef

define Build/Compile
	+$(KERNEL_MAKE) $(PKG_JOBS) M=$(PKG_BUILD_DIR) $(FRD_MODULE_FLAGS) modules
	$(call Build/Compile/Default,BUILD=build $(FRD_TOOL_FLAGS) build/4rdctl)
endef

define Package/4rdctl/install
	$(INSTALL_DIR) $(1)/usr/bin $(1)/etc/4rd
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/build/4rdctl $(1)/usr/bin/
endef

define Package/4rd/install
	$(INSTALL_DIR) $(1)/lib/netifd/proto $(1)/lib/netifd/4rd
	$(INSTALL_BIN) ./files/lib/netifd/proto/4rd.sh $(1)/lib/netifd/proto/
	$(INSTALL_BIN) ./files/lib/netifd/4rd/follow $(1)/lib/netifd/4rd/
	$(INSTALL_DATA) ./files/lib/netifd/4rd/*.sh $(1)/lib/netifd/4rd/
	$(INSTALL_DIR) $(1)/etc/odhcp6c.user.d $(1)/etc/hotplug.d/iface
	$(INSTALL_DATA) ./files/etc/odhcp6c.user.d/50-4rd $(1)/etc/odhcp6c.user.d/
	$(INSTALL_DATA) ./files/etc/hotplug.d/iface/30-4rd $(1)/etc/hotplug.d/iface/
endef

$(eval $(call KernelPackage,4rd))
$(eval $(call BuildPackage,4rdctl))
$(eval $(call BuildPackage,4rd))
