# shellcheck shell=dash
# SPDX-License-Identifier: GPL-2.0
# usage: . lease.sh DEVICE STATE, in a subshell of odhcp6c's script
# Puts the lease's options in the uplink's data, which netifd drops when the uplink goes down, and
# adds an interface that uses them. They cannot be that interface's own options, since netifd
# removes a dynamic interface whose options change.
# shellcheck disable=SC2154

# Sets $name to nothing if this stanza already gives the uplink IPv4.
frd_yield_to_stanza() {
	local protocol disabled tunlink

	config_get protocol "$1" proto
	config_get_bool disabled "$1" disabled 0
	config_get tunlink "$1" tunlink "$INTERFACE"
	case $disabled,$tunlink,$protocol in
	0,"$INTERFACE",4rd | 0,"$INTERFACE",map | 0,"$INTERFACE",dslite | 0,"$INTERFACE",464xlat | \
		0,"$INTERFACE",ipip6) name='' ;;
	esac
}

# Follows the dhcpv6 interface's options iface_map, zone_map and so on.
frd_choose() {
	[ "$IFACE_MAP" != 0 ] || MAPE='' MAPT='' LW4O6='' OPTION_97=''
	[ "$IFACE_DSLITE" != 0 ] || AFTR=''
	if [ -n "$MAPE$MAPT$LW4O6" ] || { [ -n "$OPTION_97" ] && [ -z "$AFTR" ]; }; then
		name=${IFACE_MAP:-1} zone=$ZONE_MAP
	elif [ -n "$AFTR" ]; then
		name=${IFACE_DSLITE:-1} zone=$ZONE_DSLITE
	else
		name=${IFACE_464XLAT:-1} zone=$ZONE_464XLAT
	fi
	zone=${zone:-${ZONE:-$(fw3 -q network "$INTERFACE" 2>/dev/null)}}
	case $DYNAMIC,$name in
	0,* | *,0) name='' ;;
	*,1) name=${INTERFACE}_4 ;;
	esac
	config_load network
	config_foreach frd_yield_to_stanza interface
}

frd_publish() {
	json_init
	json_add_object softwire
	json_add_string interface "$name"
	json_add_string zone "$zone"
	json_add_string mtu "$MTU_DSLITE"
	json_add_boolean clat "$([ "$IFACE_464XLAT" = 0 ] && echo 0 || echo 1)"
	json_add_string MAPE "$MAPE"
	json_add_string MAPT "$MAPT"
	json_add_string LW4O6 "$LW4O6"
	json_add_string AFTR "$AFTR"
	json_add_string OPTION_97 "$OPTION_97"
	json_add_string OPTION_111 "$OPTION_111"
	json_close_object
	ubus call "network.interface.$INTERFACE" set_data "$(json_dump)"
}

# Sets $protocol to that of the interface $1, if there is one. Fails if it is down.
frd_look_at() {
	local up='' pending=''

	protocol=''
	eval "$(ubus -S call "network.interface.$1" status |
		jsonfilter -q -e 'protocol=@.proto' -e 'up=@.up' -e 'pending=@.pending')"
	[ "$up$pending" != 00 ]
}

frd_add_interface() {
	local protocol _

	# A new lease takes the uplink down for a moment. netifd may still be removing the interface
	# for that, and would not bring it back.
	for _ in 1 2 3 4 5 6; do
		frd_look_at "$name" && break
		sleep 1
	done
	case $protocol in
	4rd) return ;;
	?*) logger -t 4rd "$name has protocol $protocol, so the lease is left to that"; return ;;
	esac
	json_init
	json_add_string name "$name"
	json_add_string proto 4rd
	json_add_string tunlink "$INTERFACE"
	json_add_boolean lease 1
	ubus call network add_dynamic "$(json_dump)"
}

frd_take_lease() {
	local up='' known='' old='' name zone protocol

	case $1 in
	bound | informed | updated | rebound | ra-updated) ;;
	*) return ;;
	esac
	eval "$(ubus call "network.interface.$INTERFACE" status | jsonfilter -q -e 'up=@.up' \
		-e 'known=@.data.softwire.clat' -e 'old=@.data.softwire.interface')"
	[ "$up" = 1 ] || return
	# Without a lease, ra-updated has the options of the last one.
	if [ "$1" = ra-updated ] && [ -z "$PREFIXES" ]; then
		name=$old
		[ -n "$known" ] || { unset MAPE MAPT LW4O6 AFTR OPTION_97; frd_choose; frd_publish; }
	else
		frd_choose
		frd_publish
	fi
	if [ "${old:-$name}" != "$name" ] && frd_look_at "$old" && [ "$protocol" = 4rd ]; then
		ubus call "network.interface.$old" down
	fi
	[ -z "$name" ] || frd_add_interface
}

frd_take_lease "$2"
