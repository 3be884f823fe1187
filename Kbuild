# SPDX-License-Identifier: GPL-2.0

obj-m := 4rd.o
4rd-y := $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/src/*.c $(src)/src/*/*.c)))

ccflags-y := -I$(src)/include -I$(src)/src

# For src/core/compat.h. Stable kernels take changes from later ones, so the version says too little.
# $(call frd_probe,NAME,WORD,HEADER) defines FRD_HAVE_NAME if the kernel's HEADER has WORD.
frd_probe = $(shell grep -qsw $(2) $(srctree)/include/$(3) && echo -DFRD_HAVE_$(1))

ccflags-y += $(call frd_probe,NEWLINK_PARAMS,rtnl_newlink_params,net/rtnetlink.h)
ccflags-y += $(call frd_probe,TIMER_DELETE_SYNC,timer_delete_sync,linux/timer.h)
ccflags-y += $(call frd_probe,XFRM_DECODE_NET,'xfrm_decode_session.struct net',net/xfrm.h)
ccflags-y += $(if $(wildcard $(srctree)/include/net/ipv6_stubs.h),,-DFRD_HAVE_DIRECT_IPV6)
