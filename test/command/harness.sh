# Shared by the shell tests. A script defines functions named test_*, and ends with run_tests.
# Each runs under `set -e` in an empty directory, with the command on the PATH.
#
# usage: SCRIPT BOUGH [PART_OF_A_NAME]
# shellcheck shell=sh

PATH=$(cd "$(dirname "${1:?the bough command to test}")" && pwd):$PATH
chosen=${2-}
root=$(cd "$(dirname "$0")/../.." && pwd)
LC_ALL=C
export LC_ALL root
unset NO_COLOR SOURCE_DATE_EPOCH BOUGH_SEED

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

# Skips the test unless these programs are installed.
needs() {
    for program; do
        command -v "$program" >/dev/null || { echo "no $program" >&2 && exit 77; }
    done
}

# exits STATUS COMMAND...: leaves what it printed in the files out and err.
exits() {
    wanted_status=$1
    shift
    status=0
    "$@" >out 2>err || status=$?
    [ "$status" = "$wanted_status" ] || fail "$*: exit $status, not $wanted_status" "$(cat err)"
}

# holds FILE TEXT: but for its last newline. TEXT may use \t, \n and \\.
holds() {
    [ "$(cat "$1")" = "$(printf %b "$2")" ] || fail "wanted:" "$(printf %b "$2")" "got:" "$(cat "$1")"
}

mentions() {
    grep -qF -e "$2" "$1" || fail "no '$2' in:" "$(cat "$1")"
}

lacks() {
    ! grep -qF -e "$2" "$1" || fail "'$2' in:" "$(cat "$1")"
}

absent() {
    [ ! -e "$1" ] || fail "$1 exists"
}

# prints TEXT COMMAND...: it succeeds, and says nothing else.
prints() {
    wanted_text=$1
    shift
    exits 0 "$@"
    holds out "$wanted_text"
    holds err ''
}

# refuses STATUS PART_OF_THE_MESSAGE COMMAND...
refuses() {
    wanted_status=$1 wanted_part=$2
    shift 2
    exits "$wanted_status" "$@"
    mentions err "$wanted_part"
}

# picks FILTER JSON: what jq makes of the last command's output.
picks() {
    needs jq
    jq -c "$1" out >picked
    [ "$(cat picked)" = "$2" ] || fail "$1 is $(cat picked), not $2, in:" "$(cat out)"
}

# json FILTER JSON COMMAND...
json() {
    filter=$1 wanted_json=$2
    shift 2
    exits 0 "$@" --json
    picks "$filter" "$wanted_json"
}

# fields LIST COMMAND...: those fields of its lines.
fields() {
    list=$1
    shift
    "$@" >all-fields && cut -f "$list" all-fields
}

# edit BRANCH LINE...: runs the lines as a batch on the store s.
edit() {
    edited_branch=$1
    shift
    printf '%s\n' "$@" | bough batch s -b "$edited_branch" >/dev/null
}

# Puts COUNT keys, from key000000 on, with values of 100 bytes in the bucket b of s.
fill() {
    awk -v count="$1" 'BEGIN { for (i = 0; i < count; i++) printf "key%06d\n%0100d\n", i, i }' |
        bough load s -T -s b
}

# The 256 bytes in hex, from FIRST on.
all_bytes() {
    awk -v first="$1" 'BEGIN { for (i = first; i < 256; i++) printf "%02x", i }'
}

# spoil FILE OFFSET: overwrites a few bytes.
spoil() {
    printf 'rot!' | dd of="$1" bs=1 seek="$2" conv=notrunc 2>/dev/null
}

# spoil_text FILE TEXT: spoils every place where the file has that text.
spoil_text() {
    grep -aobF -e "$2" "$1" | cut -d: -f1 >offsets
    [ -s offsets ] || fail "$1 does not hold $2"
    while read -r offset; do spoil "$1" "$offset"; done <offsets
}

# with_limit BLOCKS COMMAND...: no file can grow past that, as if the disk were full.
with_limit() (
    ulimit -f "$1" && shift && "$@"
)

# Runs a command whose standard output is a file that cannot grow, while its store still can.
with_full_output() {
    truncate -s 200M full
    with_limit 100000 "$@" >>full
}

list_commands() {
    bough --help | sed -n 's/^  \([a-z-]*\) .*/\1/p'
}

# on_terminal SHELL_COMMAND: leaves what the terminal got in the file out.
on_terminal() {
    needs script
    TERM=xterm SHELL=/bin/sh script -qec "$1" /dev/null >out </dev/null
}

run_tests() {
    scratch=$(mktemp -d) || exit
    trap 'rm -rf "$scratch"' EXIT
    trap 'exit 1' INT TERM
    sed -n "s/^\(test_[a-z0-9_]*\)() {\$/\1/p" "$0" | grep -e "$chosen" >"$scratch/names" || exit
    failures=0
    while read -r name; do
        mkdir "$scratch/$name"
        (
            set -e
            cd "$scratch/$name"
            "$name"
        ) </dev/null >"$scratch/log" 2>&1
        case $? in
        0) echo "ok $name" ;;
        77) echo "SKIPPED $name: $(cat "$scratch/log")" ;;
        *) echo "FAILED $name" && sed 's/^/    /' "$scratch/log" && failures=$((failures + 1)) ;;
        esac
    done <"$scratch/names"
    [ "$failures" = 0 ]
}
