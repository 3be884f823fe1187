# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The demo's network, with nothing of 4rd in it yet.

hosts=(lan1 lan2 ce1 ce2 core relay server)

draw_isp() {
	cat <<'END'
  192.168.1.2
     lan1 ------ ce1 ------.
            2001:db8:12:3400::/56
                           core ---------- relay ------------ server
            2001:db8:12:3500::/56    2001:db8:ffff::1      198.51.100.2
     lan2 ------ ce2 ------'
  192.168.1.2

  |-- private IPv4 --|------ IPv6 only ------|------ public IPv4 ------|
END
}

# on HOST COMMAND...
on() {
	nsenter --net="/run/netns/$1" "${@:2}"
}

# A server left running would keep its namespace, and the demo's output, open.
remove_isp() {
	printf 'netns pids %s\n' "${hosts[@]}" | ip -batch - | xargs -r kill 2>/dev/null || true
	printf 'netns delete %s\n' "${hosts[@]}" | ip -batch -
}

build_isp() {
	local host n

	printf 'netns add %s\n' "${hosts[@]}" | ip -batch -
	trap remove_isp EXIT
	for host in ce1 ce2 core relay; do
		on $host sysctl -q net.ipv6.conf.default.accept_dad=0 net.ipv4.ip_forward=1 \
			net.ipv6.conf.all.forwarding=1
	done

	on relay ip -batch - <<-END
		link set lo up
		link add wan up type veth peer name relay netns core
		link add inet up type veth peer name eth0 netns server
		address add 2001:db8:c0:ff::2/64 dev wan
		address add 198.51.100.1/24 dev inet
		route add default via 2001:db8:c0:ff::1
	END
	on server ip -batch - <<-END
		link set eth0 up
		address add 198.51.100.2/24 dev eth0
		route add 192.0.2.0/24 via 198.51.100.1
	END
	on core ip -batch - <<-END
		link set relay up
		address add 2001:db8:c0:ff::1/64 dev relay
		route add 2001:db8:ffff::/64 via 2001:db8:c0:ff::2
		route add 64:ff9b::/96 via 2001:db8:c0:ff::2
	END

	for n in 1 2; do
		on ce$n ip -batch - <<-END
			link set lo up
			link add wan up type veth peer name ce$n netns core
			link add lan up type veth peer name eth0 netns lan$n
			address add 2001:db8:c0:$n::2/64 dev wan
			address add 192.168.1.1/24 dev lan
			route add default via 2001:db8:c0:$n::1
		END
		on lan$n ip -batch - <<-END
			link set eth0 up
			address add 192.168.1.2/24 dev eth0
			route add default via 192.168.1.1
		END
		on core ip -batch - <<-END
			link set ce$n up
			address add 2001:db8:c0:$n::1/64 dev ce$n
			route add 2001:db8:12:$((33 + n))00::/56 via 2001:db8:c0:$n::2
		END
	done
}
