#!/bin/sh
# Choosing a store's format, upgrading it, and going back.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

has_format() {
    json .format "$2" bough stat "$1"
}

test_each_command_that_creates_a_store_takes_a_format() {
    edit main 'put b k v' commit
    bough dump s >pairs
    bough send s >bundle
    mkdir folder
    echo v >folder/k
    for format in 1 2; do
        bough put "put$format" b k v --format "$format"
        echo 'put b k v' | bough batch "batch$format" --format "$format"
        bough load "load$format" -f pairs --format "$format"
        bough import "import$format" b folder --format "$format"
        bough receive "receive$format" -f bundle --format "$format"
        for command in put batch load import receive; do has_format "$command$format" "$format"; done
    done
    refuses 2 format bough put new b k v --format 3
    absent new
}

test_a_store_of_another_format_is_refused_unchanged() {
    bough put old b k v --format 1
    bough put new b k v --format 2
    cp old old-before
    refuses 2 'bough upgrade' bough put old b k w --format 2
    refuses 2 'bough backup' bough put new b k w --format 1
    cmp old old-before
    prints v bough get new b k
    prints '' bough put old b k w --format 1
    echo 'put b k x --format 1' >lines
    refuses 2 format bough batch old -f lines
}

test_an_upgrade_shrinks_the_file_and_a_backup_goes_back() {
    awk 'BEGIN { for (i = 1; i <= 300; i++) print "put b k" i % 40 " " i "\ncommit -m m" i }' |
        bough batch s --format 1 >/dev/null
    edit main 'tag v1 7' 'branch side 100' 'put b k1 uncommitted'
    answers() { bough log "$1" --json && bough history "$1" b k3 && bough branch "$1" && bough dump "$1"; }
    answers s >wanted
    bough backup s same
    has_format same 1
    json '[.format, .commits, .new_bytes * 5 < .old_bytes]' '[2,300,true]' bough upgrade s
    answers s | cmp - wanted
    cp s finished
    prints 'the store has format 2 already' bough upgrade s
    cmp s finished
    bough backup s packed
    has_format packed 2
    bough backup s back --format 1
    has_format back 1
    answers back | cmp - wanted
    for store in s back; do exits 0 bough fsck "$store"; done
}

test_an_upgrade_creates_nothing() {
    refuses 2 "No such file" bough upgrade missing
    absent missing
}

run_tests
