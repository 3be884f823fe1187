#!/bin/sh
# shellcheck shell=dash
# SPDX-License-Identifier: GPL-2.0
# netifd's protocol 4rd. Setting up and renewing are the same: make the device match the stanza
# and the uplink, and report it. Until it has carrier the interface is pending, and
# /etc/hotplug.d/iface/30-4rd renews it whenever an uplink changes.
# shellcheck disable=SC1091,SC2154,SC2034

[ -n "$INCLUDE_ONLY" ] || {
	. /lib/functions.sh
	. /lib/functions/network.sh
	. ../netifd-proto.sh
	init_proto "$@"
}
. ../4rd/stanza.sh

# Numbers are declared as strings too, since netifd would silently drop a mistyped one.
FRD_STRINGS="tunlink zone mtu ttl encaplimit peeraddr ip6addr weakif ip4ifaddr maptype type rule
	ipaddr ip4prefixlen ip6prefix ip6prefixlen ealen psidlen psid offset"
FRD_BOOLEANS="legacymap lease mesh"
# That of OpenWrt's own CLAT, so that native IPv4 wins.
FRD_CLAT_METRIC=2048

frd_init_config() {
	no_device=1 available=1 no_proto_task=1 renew_handler=1 lasterror=1
	# shellcheck disable=SC2086
	proto_config_add_string $FRD_STRINGS
	# shellcheck disable=SC2086
	proto_config_add_boolean $FRD_BOOLEANS
}

frd_locate() {
	cfg=$1 link=4rd-$1 folder=${FRD_RUN_DIR:-/var/run/4rd}/$1
	[ ${#link} -le 15 ] || link=$(printf '%.10s%.5s' "$link" "$(echo "$cfg" | md5sum)")
}

frd_read_options() {
	error='' message=''
	# shellcheck disable=SC2086
	json_get_vars $FRD_STRINGS $FRD_BOOLEANS metric
}

# The lease_ variables are what ../4rd/lease.sh has put in the uplink's data.
frd_read_uplink() {
	local uplink="$tunlink" at owner key preferred='' deprecated=''

	[ -n "$uplink" ] || network_find_wan6 uplink
	at="@.interface[@.interface='$uplink']"
	# Without tunlink, the prefix may be on any interface.
	owner="${tunlink:+$at}" owner="${owner:-@.interface[*]}['ipv6-prefix']"
	set --
	for key in MAPE MAPT LW4O6 AFTR OPTION_97 OPTION_111 clat mtu zone; do
		set -- "$@" -e "lease_$key=$at.data.softwire.$key"
	done
	eval "$(ubus call network.interface dump | jsonfilter -F '/ ' "$@" \
		-e "uplink_device=$at.l3_device" -e "RDNSS=${at}['dns-server'][*]" \
		-e "uplink_address=${at}['ipv6-address'][!(@.preferred=0)].address" \
		-e "preferred=${owner}[!(@.preferred=0)]['address','mask']" \
		-e "deprecated=${owner}[@.preferred=0 && @.valid>0]['address','mask']")"
	# -F alternates between its two separators, in any list.
	uplink_address=${uplink_address%%/*} RDNSS=$(echo "$RDNSS" | tr / ' ')
	PREFIXES=${preferred:+$preferred }$deprecated
	[ -n "$uplink_device" ] || frd_refuse NO_WAN_LINK "no IPv6 uplink is up"
}

# It may wait for a name server, and netifd kills only this script. So teardown gets its PID.
frd_run() {
	local status=0

	PREFIXES=$PREFIXES 4rdctl "$@" 2>"$folder/said" &
	echo $! >"$folder/pid"
	wait $! || status=$?
	rm -f "$folder/pid"
	if [ "$lease" != 1 ]; then
		sed -i "s/option [0-9]* (S46_[A-Z0-9_]*)/the stanza/; s/odhcp6c's //" "$folder/said"
	fi
	[ $status = 0 ] || frd_refuse REFUSED "$(cat "$folder/said")" || return
	cat "$folder/said" >&2
}

frd_apply() {
	local file="$folder/$link.conf" own="${FRD_CONFIG_DIR:-/etc/4rd}/$link.conf"

	frd_describe "$1" >"$file" || return
	[ ! -e "$own" ] || cat "$own" >>"$file"
	if [ "$command" = dhcp ]; then
		rm -f "$folder/applied"
		export MAPE MAPT LW4O6 AFTR OPTION_97 OPTION_111 RDNSS
		frd_run dhcp "$link" --config "$file"
	# up would solicit a router for pref64, whose answer would renew this interface again.
	elif ! cmp -s "$file" "$folder/applied"; then
		frd_run up "$file" && cp "$file" "$folder/applied"
	fi
}

# For a lease's AFTR, which 4rdctl dhcp goes on asking for by itself.
frd_await_carrier() {
	mkdir "$folder/awaiting" || return
	while [ "$(cat "/sys/class/net/$link/carrier")" = 0 ]; do
		sleep 2
	done
	rmdir "$folder/awaiting" && ubus call "network.interface.$cfg" renew
}

# The task ends when there is nothing left to follow, and netifd then starts the interface afresh.
frd_follow() {
	local named=''

	[ -z "$br" ] || [ "$br" != "${br#*:}" ] || named=yes
	if [ "$named" ] && [ "$lease" = 1 ]; then
		frd_await_carrier >/dev/null 2>&1 &
	elif [ "$named" ] || [ "$pref64" = auto ]; then
		! mkdir "$folder/following" 2>/dev/null ||
			proto_run_command "$cfg" /lib/netifd/4rd/follow "$cfg" "$link"
	fi
}

frd_add_firewall() {
	json_add_array firewall
	# The zone's masquerade would add a NAT to the AFTR's.
	if [ "$mode" = ds-lite ]; then
		json_add_object ""
		json_add_string type nat
		json_add_string target ACCEPT
		json_close_object
	fi
	# Otherwise the tunnel's packets get in only while conntrack remembers one that went out.
	if [ "$mode" != map-t ] && [ "$mode" != 464xlat ] && [ "$mode" != 4rd-u ]; then
		json_add_object ""
		json_add_string type rule
		json_add_string family ipv6
		json_add_string src '*'
		json_add_string device "$uplink_device"
		json_add_string proto 4
		json_add_string dest_ip "$ipv6"
		json_add_string target ACCEPT
		json_close_object
	fi
	json_close_array
}

frd_report_up() {
	local address route_metric=''

	# The addresses are 4rdctl's, which never assigns a shared one.
	proto_init_update "$link" 1 1
	for address in $(ip -4 addr show dev "$link" | sed -n 's/^ *inet \([0-9./]*\).*/\1/p'); do
		proto_add_ipv4_address "${address%/*}" "${address#*/}"
	done
	[ "$mode" != 464xlat ] || route_metric=${metric:-$FRD_CLAT_METRIC}
	proto_add_ipv4_route 0.0.0.0 0 "" "" "$route_metric"
	proto_add_data
	[ "${zone:--}" = - ] || json_add_string zone "$zone"
	json_add_object 4rd
	json_add_string mode "$mode"
	json_add_string ipv6 "$ipv6"
	[ -z "$ipv4" ] || json_add_string ipv4 "$ipv4"
	[ "${psid_len:-0}" = 0 ] || json_add_string psid "$own_psid/$psid_len"
	json_close_object
	frd_add_firewall
	proto_close_data
	proto_send_update "$cfg"
}

frd_report() {
	local state='' missing='' mode='' ipv6='' ipv4='' own_psid='' psid_len='' pref64='' br=''

	eval "$(4rdctl -j show "$link" 2>/dev/null | jsonfilter -q -e 'state=@[0].state' \
		-e 'missing=@[0].missing' -e 'mode=@[0].mode' -e 'ipv6=@[0].ipv6' -e 'ipv4=@[0].ipv4' \
		-e 'own_psid=@[0].psid' -e 'psid_len=@[0].psid_len' -e 'pref64=@[0].settings.pref64' \
		-e 'br=@[0].settings.br')"
	frd_follow
	if [ "$state" = up ]; then
		frd_report_up
		return
	fi
	proto_init_update "$link" 0
	proto_send_update "$cfg"
	proto_notify_error "$cfg" "${error:-WAITING}" "${message:-$missing}"
}

# A refusal leaves a working device as it was, unless the uplink, lease or prefix is gone.
frd_update() {
	if ! { frd_read_uplink && frd_apply "$1"; }; then
		case $error in
		NO_WAN_LINK | NO_LEASE | NO_SERVICE) frd_remove ;;
		esac
		echo "$message" >&2
	fi
	frd_report
}

frd_renew() {
	frd_locate "$2"
	frd_read_options
	frd_update "$1"
	# netifd does not tear down an interface that was still pending when its uplink went.
	[ "$error" != NO_WAN_LINK ] || proto_setup_failed "$cfg"
}

frd_setup() {
	local host=::

	frd_locate "$2"
	frd_read_options
	[ -z "$tunlink" ] || host=''
	# If it is not met, netifd stops this script and starts it again once it is.
	proto_add_host_dependency "$cfg" "$host" "$tunlink" || return 0
	mkdir -p "$folder"
	frd_update "$1"
}

frd_remove() {
	4rdctl down "$link" 2>/dev/null
	rm -f "$folder/applied"
}

frd_teardown() {
	frd_locate "$2"
	[ ! -s "$folder/pid" ] || kill "$(cat "$folder/pid")" 2>/dev/null
	frd_remove
	rm -rf "$folder"
}

frd_add_protocol() {
	local action

	eval "proto_$1_init_config() { frd_init_config; }"
	for action in setup renew teardown; do
		eval "proto_$1_$action() { frd_$action $1 \"\$1\"; }"
	done
	[ -n "$INCLUDE_ONLY" ] || add_protocol "$1"
}

frd_add_protocol 4rd
# OpenWrt 25.12 asks for the DHCPv6 options only if netifd knows map and dslite.
for frd_name in map dslite 464xlat; do
	[ -e "$frd_name.sh" ] || frd_add_protocol $frd_name
done
