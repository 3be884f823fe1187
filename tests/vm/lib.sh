# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# What the host's scripts in this folder share.

set -euo pipefail
shopt -s inherit_errexit nullglob

# Debian leaves depmod and modprobe off an ordinary user's PATH.
PATH=$PATH:/usr/sbin:/sbin

here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
top=$(realpath "$here/../..")
downloads=$(realpath -m "$top/build/kernels")

say() {
	echo "${0##*/}: $*" >&2
}

die() {
	say "$@"
	exit 125
}

as_root() {
	if [ "$EUID" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Several builds may share the downloads. Held until the calling shell exits.
lock_downloads() {
	mkdir -p "$downloads"
	exec {lock}<"$downloads"
	flock "$lock"
}

# Debian's point releases move, and the old files vanish: a failure usually means stale lists.
retry_with_fresh_lists() {
	"$@" && return
	say "updating the package lists"
	as_root apt-get -qq update >&2
	"$@"
}

# dependencies PACKAGE PATTERN
dependencies() {
	LC_ALL=C apt-cache depends "$1" 2>/dev/null |
		awk -v pattern="$2" '$1 == "Depends:" && $2 ~ pattern { print $2 }'
}

# download DIR PACKAGE...: apt's own user cannot write there, so it stays the caller.
download() {
	(cd "$1" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "${@:2}" >&2)
}

# Of the releases on standard input, print those that $1 names: 6.1 is not 6.12.
matching() {
	awk -v want="$1" 'want == "" || $0 == want || index($0, want ".") == 1'
}

download_source() {
	local package=linux-source-6.12

	apt-cache show $package &>/dev/null || package=$(dependencies linux-source '^linux-source-')
	[ -n "$package" ] && download "$1" "$package"
}

# source_tarball DIR: write Debian's kernel source to standard output, using DIR as scratch space.
source_tarball() {
	retry_with_fresh_lists download_source "$1"
	dpkg-deb -x "$1"/*.deb "$1"
	xz -dc -T0 "$1"/usr/src/linux-source-*.tar.xz
}

# Print a folder with the kernel's own checkers, at their places in its tree.
kernel_scripts() (
	tree=$downloads/scripts
	echo "$tree"
	lock_downloads
	[ ! -d "$tree" ] || return 0
	say "fetching checkpatch.pl and ynl into build/kernels"
	unpacked=$(mktemp -d "$downloads/.source.XXXXXX")
	trap 'rm -rf "$unpacked"' EXIT
	mkdir "$unpacked/tree"
	source_tarball "$unpacked" |
		tar -x -C "$unpacked/tree" --strip-components=1 --wildcards --no-wildcards-match-slash \
			'*/scripts/'{checkpatch.pl,spelling.txt,const_structs.checkpatch} \
			'*/tools/net/ynl/'{ynl-gen-c.py,lib} '*/Documentation/netlink/genetlink-legacy.yaml'
	mv "$unpacked/tree" "$tree"
)

# debian_sources deb|deb-src: this machine's Debian archives, as lines of a sources.list.
debian_sources() {
	apt-get indextargets --format "$1 \$(REPO_URI) \$(RELEASE) main" \
		'Origin: Debian' 'Created-By: Packages' | sort -u
}

# private_apt TYPE DIR: from here on apt has lists of its own in DIR, with TYPE in place of deb.
private_apt() {
	mkdir "$2/lists"
	debian_sources "$1" >"$2/sources.list"
	cat >"$2/apt.conf" <<-EOF
		Dir::Etc::SourceList "$2/sources.list";
		Dir::Etc::SourceParts "-";
		Dir::State::Lists "$2/lists";
		Dir::Cache "$2";
		APT::Sandbox::User "$(id -un)";
	EOF
	export APT_CONFIG=$2/apt.conf
}

# relocate_headers DIR: Debian's headers expect to be in /usr/src.
relocate_headers() {
	# shellcheck disable=SC2016 # for make to expand
	sed -i 's|/usr/src/|$(dir $(realpath $(lastword $(MAKEFILE_LIST))))../|' "$1/Makefile"
}

# unpack_kernel DEB DIR. Drivers for real hardware are most of the size, and of depmod's time.
# Of the Ethernet drivers only e1000e and its kin stay, for ./run --cards.
unpack_kernel() {
	dpkg-deb --fsys-tarfile "$1" | tar -x -C "$2" --exclude='*/kernel/sound' \
		--exclude='*/kernel/drivers/'{gpu,iio,infiniband,media,scsi,staging,usb} \
		--exclude='*/kernel/drivers/net/'{wireless,'ethernet/[!i]*','ethernet/i[!n]*'} \
		--exclude='*/kernel/drivers/net/ethernet/intel/[!e]*'
}

# triplet ARCH: the compiler's name for what the kernel calls ARCH.
triplet() {
	case $1 in
	arm64) echo aarch64-linux-gnu ;;
	x86) echo x86_64-linux-gnu ;;
	*) echo "$1-linux-gnu" ;;
	esac
}
