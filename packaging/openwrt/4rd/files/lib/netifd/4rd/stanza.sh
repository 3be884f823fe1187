# shellcheck shell=dash
# SPDX-License-Identifier: GPL-2.0
# Turns a stanza into statements and, for MAP and lw4o6, into the variables of an odhcp6c lease:
# the option "rule" has their syntax, and 4rdctl dhcp then chooses among the prefixes.
#
# It reads each option from the variable of that name, and these from the uplink: $uplink_device,
# $uplink_address, $PREFIXES and $lease_*.
# shellcheck disable=SC2154,SC2034

FRD_TUNNEL_HEADER=40
FRD_IPV6_MIN_MTU=1280

frd_refuse() {
	error=$1 message=$2
	return 1
}

frd_require() {
	[ -n "$2" ] || frd_refuse MISSING_OPTION "option $1 is missing"
}

# Shell arithmetic would evaluate anything else, and read a leading zero as octal.
frd_require_number() {
	case $2 in
	*[!0-9]* | 0?* | ??????*)
		frd_refuse INVALID_OPTION "option $1 cannot be '$2'; expected a decimal number" ;;
	esac
}

# These go into a file of statements or a rule, where a blank or a comma would start another field.
frd_require_words() {
	local name value

	for name in peeraddr ip6addr ip4ifaddr ipaddr ip4prefixlen ip6prefix ip6prefixlen ealen \
		psidlen psid offset rule; do
		eval "value=\$$name"
		case $name,$value in
		rule,*[*?[]*) ;;
		rule,*) continue ;;
		*,*[!A-Za-z0-9_.:/-]*) ;;
		*) continue ;;
		esac
		frd_refuse INVALID_OPTION \
			"option $name cannot be '$value'; it has a stray character" || return
	done
}

frd_tunnel_settings() {
	frd_require_number mtu "$mtu" && frd_require_number ttl "$ttl" || return
	if [ -n "$mtu" ]; then
		local outer=$((mtu + FRD_TUNNEL_HEADER))

		echo "path-mtu $((outer < FRD_IPV6_MIN_MTU ? FRD_IPV6_MIN_MTU : outer))"
	fi
	# To ip6_tunnel, 0 means its default.
	[ "${ttl:-0}" = 0 ] || echo "hoplimit $ttl"
}

# Sets $value to field $1 of the rule in $one, and fails if there is none.
frd_field() {
	value=${one#*,"$1"=}
	[ "$value" != "$one" ] && value=${value%%,*}
}

frd_default_field() {
	frd_field "$1" || one=$one$1=$2,
}

# Adds the fields that a stanza may leave out of a rule, and a lease may not.
frd_complete_rule() {
	local value length offset=6

	one=,${one%,},
	if frd_field pd; then
		PREFIXES=$value/
		frd_field pdlen && PREFIXES=$PREFIXES$value
	fi
	[ "$legacymap" != 1 ] || offset=4
	[ "$maptype" != lw4o6 ] || offset=0
	frd_default_field offset $offset
	frd_default_field psidlen 0
	frd_default_field psid 0
	frd_default_field prefix4len 32
	if [ "$maptype" != lw4o6 ] && ! frd_field ealen && frd_field prefix6len; then
		length=${PREFIXES%% *} length=${length#*/}
		frd_require_number ip6prefixlen "$value" && frd_require_number pdlen "$length" || return
		one=${one}ealen=$((${length:-64} > value ? ${length:-64} - value : 0)),
	fi
	one=${one#,}
}

frd_rule_from_options() {
	local far=br

	frd_require peeraddr "$peeraddr" && frd_require ipaddr "$ipaddr" &&
		frd_require ip6prefix "$ip6prefix" && frd_require ip6prefixlen "$ip6prefixlen" || return
	[ "$maptype" != map-t ] || far=dmr
	rule=$far=$peeraddr,ipv4prefix=$ipaddr,ipv6prefix=$ip6prefix,prefix6len=$ip6prefixlen
	rule=$rule${ip4prefixlen:+,prefix4len=$ip4prefixlen}${ealen:+,ealen=$ealen}
	rule=$rule${offset:+,offset=$offset}${psidlen:+,psidlen=$psidlen}${psid:+,psid=$psid}
}

frd_is_basic_rule() {
	PREFIXES=$PREFIXES MAPE=$one 4rdctl dhcp "$link" --print --config /dev/null >/dev/null 2>&1
}

frd_describe_map() {
	local one rules=''

	maptype=${maptype:-${type:-map-e}}
	[ -n "$rule" ] || frd_rule_from_options || return
	for one in $rule; do
		frd_complete_rule || return
		# Each rule may name a relay of its own, and 4rdctl dhcp takes the first.
		if [ -n "$rules" ] && frd_is_basic_rule; then
			rules="$one $rules"
		else
			rules="$rules$one "
		fi
	done
	case $maptype in
	map-e) MAPE=$rules ;;
	map-t) MAPT=$rules ;;
	lw4o6) LW4O6=$rules ;;
	*) frd_refuse INVALID_OPTION \
		"option maptype cannot be '$maptype'; expected map-e, map-t, lw4o6 or 4rd-u"; return ;;
	esac
	command=dhcp
	[ "$legacymap" != 1 ] || echo "iid draft03"
	[ -n "$PREFIXES" ] || echo "prefix auto"
	[ "$maptype" = map-t ] || frd_tunnel_settings
}

# odhcp6c has no such syntax for RFC 7600, so its one rule becomes a statement.
frd_describe_4rd_u() {
	local prefix="${PREFIXES%% *}" words="${offset:+ offset $offset}"

	frd_require peeraddr "$peeraddr" && frd_require ipaddr "$ipaddr" &&
		frd_require ip6prefix "$ip6prefix" && frd_require ip6prefixlen "$ip6prefixlen" &&
		frd_require ealen "$ealen" || return
	[ "$mesh" != 0 ] || words="$words mesh off"
	printf 'mode 4rd-u\npref64 %s\nprefix %s\n' "$peeraddr" "${prefix:-auto}"
	echo "rule $ip6prefix/$ip6prefixlen $ipaddr/${ip4prefixlen:-32} ea-len $ealen$words"
}

# The tunnel starts at ip6addr, or else at the uplink's own address, or else in its prefix.
frd_describe_local() {
	local prefix="${PREFIXES%% *}"

	case ${ip6addr:-$uplink_address} in
	::*) printf 'local %s\nprefix %s\n' "$ip6addr" "${prefix:-auto}" ;;
	?*) echo "local ${ip6addr:-$uplink_address}" ;;
	*) echo "prefix ${prefix:-auto}" ;;
	esac
}

frd_describe_tunnel() {
	frd_require peeraddr "$peeraddr" || return
	if [ -n "$ip4ifaddr" ]; then
		printf 'mode lw4o6\nipv4 %s\n' "$ip4ifaddr"
	else
		echo "mode ds-lite"
	fi
	echo "br $peeraddr"
	frd_describe_local
	frd_tunnel_settings
}

frd_describe_clat() {
	local prefix="${PREFIXES%% *}"

	printf 'mode 464xlat\npref64 %s\n' "${ip6prefix:-auto}"
	# A delegated prefix is routed here whatever the uplink has, which may be only a /128.
	case $ip6addr,$prefix in
	,*::/[1-5][0-9] | ,*::/6[0-4]) echo "local ${prefix%/*}464:c1a7:1" ;;
	,*) echo "prefix auto" ;;
	*) echo "local $ip6addr" ;;
	esac
}

# RFC 8585 has a CLAT as the last choice.
frd_describe_lease() {
	[ -n "$lease_clat" ] || frd_refuse NO_LEASE "the uplink has no DHCPv6 lease" || return
	MAPE=$lease_MAPE MAPT=$lease_MAPT LW4O6=$lease_LW4O6 AFTR=$lease_AFTR OPTION_97=$lease_OPTION_97
	[ -z "$lease_OPTION_111" ] || OPTION_111=$lease_OPTION_111
	zone=${zone:-$lease_zone}
	if [ -z "$MAPE$MAPT$LW4O6$AFTR$OPTION_97" ]; then
		[ "$lease_clat" = 1 ] || frd_refuse NO_SERVICE "the lease gives no IPv4 service" || return
		frd_describe_clat
		return
	fi
	command=dhcp
	[ "$legacymap" != 1 ] || echo "iid draft03"
	if [ -z "$MAPE$MAPT$LW4O6" ] && [ -n "$AFTR" ]; then
		mtu=${mtu:-$lease_mtu}
		[ -n "$PREFIXES" ] || frd_describe_local
	fi
	frd_tunnel_settings
}

# usage: frd_describe PROTOCOL
# Prints the statements, and sets $command to the one of 4rdctl that takes them. A failure sets
# $error and $message.
frd_describe() {
	command=up
	frd_require_words || return
	# netifd adds the routes, so that its metric, defaultroute and ip4table apply.
	printf 'dev %s\nroute none\n' "$uplink_device"
	if [ "$lease" = 1 ]; then
		frd_describe_lease
	elif [ "${maptype:-$type}" = 4rd-u ]; then
		frd_describe_4rd_u
	elif [ "$1" = map ] || [ -n "$maptype$type$rule$ipaddr" ]; then
		frd_describe_map
	elif [ "$1" = dslite ] || [ -n "$peeraddr$ip4ifaddr" ]; then
		frd_describe_tunnel
	else
		frd_describe_clat
	fi
}
