#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What "make demo" runs inside QEMU: two homes share one IPv4 address, in four ways.
set -Eeuo pipefail
trap 'echo "The demo failed at line $LINENO: $BASH_COMMAND" >&2' ERR

here=$(realpath "${0%/*}")
# shellcheck source=isp.sh
. "$here/isp.sh"

# Loading a locale is a good part of starting a process under emulation.
export LC_ALL=C
cd "$(mktemp -d)"
ln -s "$here/../../docs/examples" .

shared=192.0.2.18 server=198.51.100.2 server6=64:ff9b::c633:6402 br=2001:db8:ffff::1

title() {
	printf '\n\n%s\n%s\n' "$1" "${1//?/=}"
}

step() {
	printf '\n* %s\n\n' "$1"
}

# run HOST COMMAND [PATTERN]: show a command and the lines that match; all are left in $output.
run() {
	local line

	echo "  $1\$ $2"
	output=$(eval "on $1 $2")
	while IFS= read -r line; do
		[[ ! $line =~ ${3:-.} ]] || echo "    $line"
	done <<<"$output"
}

wait_until() {
	local deadline=$((SECONDS + 30))

	until "$@"; do
		[ $SECONDS -lt $deadline ]
		sleep 0.05
	done
}

is_listening() {
	[ "$(on server ss -Hlun sport = "$1")" ]
}

has_counted() {
	[[ $(on relay 4rdctl stats "$relay")$'\n' =~ $1\ +1$'\n' ]]
}

has_captured() {
	mapfile -t packets < <(grep -m "$1" -E "$2" capture)
	[ ${#packets[@]} = "$1" ]
}

# core_saw COUNT PATTERN: show the first packets of a kind that entered the core.
core_saw() {
	local packets

	wait_until has_captured "$@"
	echo "  tcpdump in the core:"
	packets=("${packets[@]/ In  IP6/}")
	printf '    %s\n' "${packets[@]/truncated-ip*missing! /}"
}

# serve HOST COMMAND...: run it until the network is removed, which is no failure.
serve() {
	on "$@" || true &
}

start_servers() {
	head -c 1M /dev/urandom >file
	head -c 4000 /dev/urandom >datagram
	echo "Hello from ce2." >hello
	serve core tcpdump -i any -Q in -lnqt --immediate-mode -s 128 \
		'ip6[6] = 4 or ip6[6] = 44 or net 64:ff9b::/96' >>capture 2>tcpdump.log
	serve server socat -lf socat.log UDP4-RECVFROM:7,fork PIPE
	serve server socat -lf socat.log -u UDP4-RECV:9 OPEN:heard,creat,append
	on server busybox httpd
	wait_until grep -q listening tcpdump.log
	wait_until is_listening 7
	wait_until is_listening 9
}

# Send a word of six letters from ce1's tunnel address, past ce1's own checks, with any source port.
inject() {
	local source=$1 port=$2 word=$3 hex

	# An IPv4 header from the shared address to the server, and a UDP header to port 9.
	printf -v hex '450000220000400040114e83c0000212c6336402%04x0009000e0000' "$port"
	{ basenc --base16 -d <<<"${hex^^}" && printf %s "$word"; } >injected
	on ce1 socat -u OPEN:injected "IP6-SENDTO:[$br]:4,bind=[$source]"
}

forge_a_port() {
	: >heard
	inject "$1" "$port2" forged
	inject "$1" "$port1" honest
	wait_until test -s heard
	wait_until has_counted drop_source_spoofed
	[ "$(<heard)" = honest ]
	echo "    from $shared port $port1, its own: the server gets it"
	echo "    from $shared port $port2, ce2's:   the relay drops it, as drop_source_spoofed"
}

reserved_port() {
	sed -n 's/^reserve //p' "examples/$1.conf"
}

# The steps below are part of a tour, whose variables relay, ce1 and ce2 name example files.
come_up() {
	local host

	: >capture
	step "Each router comes up from one file."
	for host in relay ce1 ce2; do
		run $host "4rdctl up examples/${!host}.conf"
	done
}

# use_the_internet PING SERVER: a remark on ping; the server's address as the core shows it.
use_the_internet() {
	local fetched

	step "A LAN host fetches a file of 1 MiB from the IPv4 Internet."
	run lan1 "curl -fsS -m 30 http://$server/file | sha256sum"
	fetched=$output
	run server "sha256sum <file"
	[ "$fetched" = "$output" ]
	core_saw 2 "$2.80"

	step "Ping works too: $1."
	run lan2 "ping -n -c 2 -i 0.2 -w 30 $server" 'bytes from'
	core_saw 2 ICMP

	step "A datagram of 4,000 bytes crosses in fragments, and is echoed intact."
	run lan1 "socat -t 30 - UDP4:$server:7,readbytes=4000 <datagram | cmp - datagram"
	core_saw 6 frag
}

go_down() {
	local host

	step "The relay has counted it all."
	run relay "4rdctl stats $relay" ' [1-9]'

	step "And down again."
	for host in relay ce1 ce2; do
		run $host "4rdctl down ${!host}"
	done
}

# tour RELAY CE1 CE2 WAY HOPS: three example files; how CE reaches CE, and in how many packets.
tour() {
	local relay=$1 ce1=$2 ce2=$3 port1 port2 output address1

	port1=$(reserved_port "$ce1")
	port2=$(reserved_port "$ce2")
	come_up

	step "Both CEs have $shared, and each has its own ports."
	run ce1 "4rdctl show" 'mode|ipv|psid|ports'
	[[ $output =~ ipv6\ +([0-9a-f:]+) ]]
	address1=${BASH_REMATCH[1]}
	run ce2 "4rdctl show" 'mode|ipv|psid|ports'

	use_the_internet "its ID is taken from the port set" $server

	step "One home reaches the other on their common address, $4."
	on ce2 busybox httpd -p "$port2"
	run lan1 "curl -fsS -m 30 http://$shared:$port2/hello"
	[ "$output" = "$(<hello)" ]
	core_saw "$5" "$shared.* > $shared"

	step "ce1 sends two raw tunnel packets, one of them with its neighbour's port."
	forge_a_port "$address1"
	go_down
}

tour_464xlat() {
	local relay=plat ce1=clat-1 ce2=clat-2 output

	come_up

	step "ce1 has a prefix to translate into, and keeps no state. ce2 has one address, and NAT."
	run ce1 "4rdctl show" 'mode|ipv|pref|nat'
	run ce2 "4rdctl show" 'mode|ipv|pref|nat'

	use_the_internet "it crosses the core as ICMPv6" $server6

	step "Both homes appear as $shared, and the PLAT has a session for each conversation."
	run relay "4rdctl sessions $relay"
	[[ $output = *2001:db8:12:34ff::c0a8:102*$shared* && $output = *2001:db8:12:3500::464* ]]
	go_down
}

tour_ds_lite() {
	local n output tunnel="type ip6tnl mode ipip6 remote $br"

	step "The AFTR comes up from one file. Each home has only Linux's own ip6_tunnel, and no NAT."
	run relay "4rdctl up examples/aftr.conf"
	for n in 1 2; do
		run ce$n "ip link add b4 up $tunnel local 2001:db8:c0:$n::2"
		run ce$n "ip route add default dev b4"
	done

	step "Both LAN hosts fetch the file, from the same private address and the same port."
	for n in 1 2; do
		run lan$n "curl -fsS -m 30 --local-port 5000 http://$server/file | cmp - file"
	done

	step "The AFTR tells them apart by their tunnels."
	run relay "4rdctl sessions aftr inner 192.168.1.2 port 5000"
	[[ $output = *c0:1::2\ 5000\ $shared* && $output = *c0:2::2\ 5000\ $shared* ]]
	run relay "4rdctl down aftr"
}

title "A small ISP, in network namespaces on Linux $(uname -r)"
echo
draw_isp
build_isp
start_servers

title "4rd: one rule maps every subscriber"
tour 4rd-br 4rd-ce1 4rd-ce2 "without the relay" 2

title "Lightweight 4over6: one binding for each subscriber"
tour lwaftr lwb4-1 lwb4-2 "hairpinned by the lwAFTR" 4

title "464XLAT: translated at home, and again by a stateful NAT64"
tour_464xlat

title "DS-Lite: a plain tunnel from each home, and one NAT at the ISP"
tour_ds_lite

printf '\nEvery step passed, in %d seconds. "make shell" gives a prompt in this guest.\n' $SECONDS
