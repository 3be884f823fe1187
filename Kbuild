# SPDX-License-Identifier: GPL-2.0

obj-m := 4rd.o

# The optional parts. Each is built unless make is given CONFIG_4RD_NAME=n; see docs/install.md.
frd_options := NAT ON_DEMAND CGN FASTPATH XDP
frd_objects_NAT := ce/nat%
frd_objects_ON_DEMAND := ce/on_demand.o control/demand.o core/demand.o
frd_objects_CGN := cgn/% control/session% control/pool_host.o core/session.o path/local_in.o \
	tunnel/aftr.o
frd_objects_FASTPATH := path/fastpath.o packet/fast_forward.o packet/route4.o
frd_objects_XDP := path/xdp%

$(foreach option,$(frd_options),$(if $(filter-out y n,$(CONFIG_4RD_$(option))), \
	$(error CONFIG_4RD_$(option) is '$(CONFIG_4RD_$(option))'; expected y or n)))
frd_off := $(foreach option,$(frd_options),$(if $(filter n,$(CONFIG_4RD_$(option))),$(option)))
# XDP uses the fast path's code, and needs a kernel with BPF.
frd_off += $(if $(filter FASTPATH,$(frd_off)),XDP,$(if $(CONFIG_BPF_SYSCALL),,XDP))

4rd-y := $(filter-out $(foreach option,$(frd_off),$(addprefix src/,$(frd_objects_$(option)))), \
	$(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/src/*.c $(src)/src/*/*.c))))

ccflags-y := -I$(src)/include -I$(src)/src
ccflags-y += $(patsubst %,-DCONFIG_4RD_%=1,$(filter-out $(frd_off),$(frd_options)))

# For compat.h. Stable kernels take changes from later ones, so the version says too little.
# $(call frd_probe,NAME,WORD,HEADER) defines FRD_HAVE_NAME if the kernel's HEADER has WORD.
frd_probe = $(shell grep -qsw $(2) $(srctree)/include/$(3) && echo -DFRD_HAVE_$(1))
# $(call frd_probe_arg,NAME,FUNCTION,WORD,HEADER) does so if FUNCTION's parameters have WORD.
frd_probe_arg = $(shell grep -sqzP '\*$(2)\W[^;{]*\b$(3)\b' $(srctree)/include/$(4) && \
	echo -DFRD_HAVE_$(1))

ccflags-y += $(call frd_probe,NEWLINK_PARAMS,rtnl_newlink_params,net/rtnetlink.h)
ccflags-y += $(call frd_probe,CT_HOOK_CONFIRM,'int ..confirm.',linux/netfilter.h)
ccflags-y += $(call frd_probe,TIMER_DELETE_SYNC,timer_delete_sync,linux/timer.h)
ccflags-y += $(call frd_probe,XDP_FEATURES,xdp_features,linux/netdevice.h)
ccflags-y += $(call frd_probe,XFRM_DECODE_NET,'xfrm_decode_session.struct net',net/xfrm.h)
ccflags-y += $(call frd_probe,NETNS_UDP_TABLE,udp_table,net/netns/ipv4.h)
ccflags-y += $(call frd_probe_arg,LOOKUP_HASHINFO,__inet_lookup,hashinfo,net/inet_hashtables.h)
ccflags-y += $(call frd_probe_arg,LOOKUP_UDP_TABLE,__udp4_lib_lookup,udp_table,net/udp.h)
ccflags-y += $(if $(wildcard $(srctree)/include/net/ipv6_stubs.h),,-DFRD_HAVE_DIRECT_IPV6)
