# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Completion for 4rdctl. Commands, options and statements are read from its help, so they cannot
# fall behind it.

_4rdctl_offer() {
	local word

	for word; do
		[[ $word != "$cur"* ]] || COMPREPLY+=("$word")
	done
}

_4rdctl_offer_lines() {
	local lines

	mapfile -t lines
	_4rdctl_offer "${lines[@]}"
}

# _4rdctl_help SCRIPT [COMMAND]: offer what a sed script prints from the help.
_4rdctl_help() {
	_4rdctl_offer_lines < <("$program" help "${@:2}" 2>/dev/null | sed -nE "$1" | sort -u)
}

_4rdctl_links() {
	_4rdctl_offer_lines < <(ip -o link show "$@" 2>/dev/null |
		sed -E 's/^[0-9]+: ([^:@]+).*/\1/')
}

_4rdctl_files() {
	compopt -o filenames 2>/dev/null
	_4rdctl_offer_lines < <(compgen -f -- "$cur")
}

_4rdctl_names() {
	local file

	for file in /etc/4rd/*.conf; do
		[[ -e $file ]] || continue
		file=${file##*/}
		_4rdctl_offer "${file%.conf}"
	done
}

_4rdctl_statement() {
	local usage choices choice

	usage=$("$program" help set 2>/dev/null |
		awk -v word="$prev" '/^  [a-z]/ && $1 == word { print $2 }')
	[[ $prev != mesh ]] || usage='on|off'
	[[ $usage ]] || _4rdctl_help 's/^  ([a-z][a-z0-9-]*) .*/\1/p' set
	IFS='|' read -ra choices <<<"$usage"
	for choice in "${choices[@]}"; do
		case $choice in
		IFACE) _4rdctl_links ;;
		*[[:upper:]]*) ;;
		*) _4rdctl_offer "$choice" ;;
		esac
	done
}

# _4rdctl_argument COMMAND [WORD...]: the argument that follows these, by the command's synopsis.
_4rdctl_argument() {
	local synopsis

	read -ra synopsis < <("$program" help "$1" 2>/dev/null |
		sed -nE 's/ --to FORMAT//; s/^(usage:)? *4rdctl //p' |
		awk -v verb="$2" 'NR == 1 || $2 == verb { line = $0 } END { print line }')
	# calc's file is optional, so a statement may come in its place.
	[[ $* != calc ]] || _4rdctl_statement
	case ${synopsis[$#]:-${synopsis[*]: -1}} in
	WORDS...)
		if [[ ${synopsis[1]} = [[:lower:]]* ]]; then
			_4rdctl_offer_lines < <("$program" help "$1" | sed -n 's/^WORDS: //p' |
				sed 's/;.*//; s/on|off//' | grep -oE '[a-z][a-z0-9-]*')
		else
			_4rdctl_statement
		fi
		;;
	esac
	case ${synopsis[$#]} in
	DEV | '[DEV]') _4rdctl_links type 4rd ;;
	FILE | '[FILE]') _4rdctl_files ;;
	'FILE|NAME') _4rdctl_names; _4rdctl_files ;;
	'[STATE]') _4rdctl_offer started bound informed updated ra-updated rebound unbound stopped ;;
	[[:lower:]]*) _4rdctl_help 's/^(usage:)? *4rdctl [a-z]+ ([a-z]+) .*/\2/p' "$1" ;;
	esac
}

_4rdctl() {
	local program=$1 cur=$2 prev=$3 word before='' words=()

	COMPREPLY=()
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ $word = -* || $before =~ ^--(from|to|config|dev|dns|options|prefix|max-loss|interval)$ ||
			$before =~ ^--(request|duid|map|state|save|restore|read|age)$ ||
			$before =~ ^--(ipfix|domain|templates|syslog-to|buffer|rate)$ ]] ||
			words+=("$word")
		before=$word
	done

	if [[ $prev =~ ^--(config|map|state|save|restore|read)$ ]]; then
		_4rdctl_files
	elif [[ $prev =~ ^--(max-loss|interval|duid|age|ipfix|domain|templates|syslog-to|buffer|rate)$ ]]; then
		return
	elif [[ $prev = --dev || $prev = --request ]]; then
		_4rdctl_links
	elif [[ $prev = --to ]]; then
		_4rdctl_offer conf csv json
	elif [[ $prev = --from ]]; then
		_4rdctl_offer conf csv json snabb jool tayga uci
	elif [[ $cur = -* ]]; then
		_4rdctl_offer_lines < <({
			echo --help --json
			"$program" help "${words[@]:0:1}" 2>/dev/null | grep -E '^(usage:|  -)'
		} | grep -oE -- '--[a-z][a-z-]*' | sort -u)
	elif [[ ${#words[@]} = 0 || ${words[*]} = help ]]; then
		_4rdctl_help 's/^  ([a-z][a-z-]*) .*/\1/p'
	else
		_4rdctl_argument "${words[@]}"
	fi
}

complete -F _4rdctl 4rdctl
