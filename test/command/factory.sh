#!/bin/sh
# Factory images: with SOURCE_DATE_EPOCH and a seed, the same inputs give the same bytes.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

use_seed() {
    export SOURCE_DATE_EPOCH=1767225600 BOUGH_SEED=pump-2.4
}

# uids STORE [REV]
uids() {
    needs jq
    bough log "$@" --json | jq -r '.. | .uid? // empty'
}

# make_folder SORT_OPTION: the same files, made in that order.
make_folder() {
    mkdir -p etc/sub
    awk 'BEGIN { for (i = 0; i < 150; i++) print i }' | sort "$1" | while read -r number; do
        printf "%0$((number * 61 + 1))d\n" "$number" >"etc/file$number"
        echo "$number" >"etc/sub/$number"
    done
}

# build_image FORMAT [OPTION...]: every kind of command that writes. The options go to those whose
# transactions are large.
build_image() {
    store_format=$1
    shift
    bough put s network hostname unnamed --format "$store_format"
    awk 'BEGIN { for (i = 0; i < 9000; i++) printf "key%06d\n%0100d\n", i * 7919 % 9000, i }' |
        bough load s -T -s b "$@"
    bough import s etc etc "$@"
    cat etc/file* | bough put s firmware image "$@"
    bough commit s -m 'Factory settings'
    bough tag s v1
    bough branch s trial
    edit trial 'put network hostname pump' 'del b key000007' commit 'put b key000100 new' commit
    bough put s network gateway g
    bough commit s
    bough merge s trial
    awk 'BEGIN { for (i = 0; i < 60; i++) printf "put b key%06d %d\ncommit\n", i * 131, i }' |
        bough batch s "$@"
    bough revert s main
    bough send s -f whole.bundle
    bough receive received --format "$store_format" -f whole.bundle "$@"
    bough branch s -d trial
    bough drop s firmware
    bough gc s
    bough compact s "$@"
    bough backup s as-it-is
    bough backup s as-1 --format 1 "$@"
    bough backup s as-2 --format 2 "$@"
    cp s upgraded
    bough upgrade upgraded "$@"
}

# builds_alike FORMAT [OPTION...]: in two places that differ in all that must not matter.
builds_alike() {
    use_seed
    mkdir -p one other/deeper
    (cd one && make_folder -n && build_image "$@") >/dev/null
    (
        cd other/deeper
        umask 077
        export TZ=NZST-12 MALLOC_PERTURB_=165 MALLOC_MMAP_THRESHOLD_=4096
        make_folder -nr && build_image "$@"
    ) >/dev/null
    cmp one/whole.bundle other/deeper/whole.bundle
    for store in s received as-it-is as-1 as-2 upgraded; do
        cmp "one/$store" "other/deeper/$store"
        exits 0 bough fsck "one/$store"
    done
    uids one/s | sort -u | wc -l | tr -d ' ' >count
    holds count 66
}

test_an_image_in_format_1() {
    builds_alike 1
}

test_an_image_in_format_2() {
    builds_alike 2
}

test_an_image_whose_transactions_outgrow_the_cache() {
    builds_alike 2 --cache 256K
}

test_a_folder_is_imported_in_the_order_of_its_names() {
    mkdir etc
    for name in d b f a e c; do ln -s nowhere "etc/$name"; done
    exits 0 bough import s etc etc --seed x
    sed -n 's/.*etc\/\(.\):.*/\1/p' err >order
    holds order 'a\nb\nc\nd\ne\nf'
}

test_the_option_wins_over_the_variable() {
    use_seed
    bough put variable b k v
    BOUGH_SEED=other bough put option b k v --seed pump-2.4
    cmp variable option
}

test_other_seeds_and_other_data_give_other_uids() {
    use_seed
    for variant in 'one v' 'two v' 'one w'; do
        rm -f s
        printf 'put b k %s\ncommit\n' "${variant#* }" | bough batch s --seed "${variant% *}" >out
        uids s >>all
    done
    [ "$(sort -u all | wc -l)" -eq 3 ] || fail "$(cat all)"
}

test_clones_make_their_own_uids_and_merge() {
    for store_format in 1 2; do
        rm -f s a b
        (use_seed && bough put s b k v --format $store_format && edit main commit 'put b k w' commit)
        for unit in a b; do
            cp s $unit
            bough put $unit b $unit 1
            SOURCE_DATE_EPOCH=1767225600 bough commit $unit >out
        done
        bough send a --since 2 | bough receive b -b from-a >out
        exits 0 bough merge b from-a
        bough send b --since 2 | bough receive a >out
        prints 'a\t1\nb\t1\nk\tw' bough scan a b
        [ "$(uids a | sort -u | wc -l)" -eq 5 ] || fail "$(uids a)"
    done
}

test_the_time_is_that_of_the_variable() {
    export SOURCE_DATE_EPOCH=1767225600
    edit main 'put b k v' commit 'branch side'
    fields 4 bough branch s >recorded
    bough log s >>recorded
    [ "$(grep -c 2026-01-01T00:00:00 recorded)" = 3 ] || fail "$(cat recorded)"
    SOURCE_DATE_EPOCH='' bough commit s --allow-empty >out
    exits 0 bough log s -n 1
    lacks out 2026-01-01T00:00:00
}

test_malformed_values_are_refused() {
    for value in soon 1.5 -1 +1 ' 1' '1 ' 0x10 1e9 1K 253402300800 99999999999999999999999; do
        refuses 2 SOURCE_DATE_EPOCH env "SOURCE_DATE_EPOCH=$value" bough put s b k v
    done
    refuses 2 '--seed cannot be empty' bough put s b k v --seed ''
    absent s
    SOURCE_DATE_EPOCH=0 bough put s b k v
    prints v env SOURCE_DATE_EPOCH=soon bough get s b k
    echo 'commit --seed x' >lines
    refuses 2 'on a line of a batch' bough batch s -f lines
}

run_tests
