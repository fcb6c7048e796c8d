#!/bin/sh
# Readable differences: -u, show, and what a terminal gets unasked.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

# Commits the folder d as the bucket b.
record() {
    bough import s b d --delete >/dev/null
    bough commit s --allow-empty "$@" >/dev/null
}

# patches_to_d OLD_REV COMMAND...: what it prints makes the folder d of an export of OLD_REV.
patches_to_d() {
    rm -rf patched
    bough export s b patched -r "$1" >/dev/null
    shift
    exits 0 "$@"
    holds err ''
    (cd patched && patch -p2 --force --fuzz=0 <../out >../patch.log) || fail "$(cat patch.log)"
    lacks patch.log offset
    diff -r d patched
}

# seen SHELL_COMMAND: leaves the lines that a terminal without colour got in the file out.
seen() {
    on_terminal "stty cols 80; NO_COLOR=1 $1"
    tr -d '\r' <out >lines && mv lines out
}

test_hunks_are_those_of_diff() {
    mkdir d
    seq 40 >old
    cp old d/k && record
    # Six lines between two changes share a heading, and seven do not.
    sed '1s/$/x/; 8d; 16s/$/\nmore/; 24s/^/x/; 40d' old >d/k && record
    diff -u old d/k | sed 1,2d >wanted
    exits 0 bough diff s 1 2 -u
    head -n 3 out >header
    holds header 'diff --git a/b/k b/b/k\n--- a/b/k\n+++ b/b/k'
    sed 1,3d out | cmp - wanted
    prints '' bough diff s -u
}

test_patch_takes_every_kind_of_file() {
    needs patch
    mkdir -p d/sub d/gone
    (
        cd d
        touch empty-goes empty-fills
        echo x | tee empties goes gone/k >/dev/null
        printf 'a\r\nb\r\nc\r\n' | tee crlf to-lf >/dev/null
        printf 'a\nb' | tee gains-newline stays-without >/dev/null
        printf 'a\nb\n' >loses-newline
        printf -- '-- a/b/k\n@@ -1 +1 @@\n\\ x\n\n' >sub/like-a-diff
    )
    record
    (
        cd d
        rm -r empty-goes goes gone
        mkdir -p new/deep
        : >empties
        touch a-new-empty 'z new empty'
        echo x | tee empty-fills new/deep/k >/dev/null
        printf 'a\r\nB\r\nc\r\n' >crlf
        printf 'a\nb\nc\n' >to-lf
        printf 'a\nb\n' >gains-newline
        printf 'A\nb' >stays-without
        printf 'a\nb' >loses-newline
        printf '++ b/b/k\n\033[2J\377\n\n' >sub/like-a-diff
    )
    record -m "$(printf 'Not a patch\n--- a/b/crlf\n+++ /dev/null\n@@ -1 +0,0 @@\n-a')"
    patches_to_d 1 bough diff s 1..2 -u
    patches_to_d 1 bough show s -u
    bough export s b d -r 1 --delete >/dev/null
    patches_to_d 2 bough diff s 2 1 -u
}

test_patch_takes_odd_names() {
    needs patch
    mkdir d
    touch d/stays
    record
    for version in 1 2; do
        for name in 'a b' ' lead' 'trail ' 'q"q' 'b\\s' 't\tt' 'n\nn' 'r\r' '\0377' '\033[2J' \
            'gr\0303\0274n' -dash; do
            echo $version >"d/$(printf %b "$name")"
        done
        record
        patches_to_d $version bough show s -u
    done
    mentions out '+++ "b/b/\033[2J"'
    mentions out "$(printf '+++ b/b/gr\303\274n')"
    bough export s b d -r 1 --delete >/dev/null
    patches_to_d 3 bough diff s 3 1 -u

    edit main 'put "my etc/x" k v' 'put b ../outside v'
    exits 0 bough diff s -u
    mentions out '+++ "b/my etc%2Fx/k"'
    mentions err '1 key that export would skip'
}

# Rewrites, removes or keeps each of 12 files. Few distinct lines make for many ways to match them.
scramble() {
    awk -v seed="$1" 'function line() { return substr("ab-+ @", 1 + int(rand() * 6), int(rand() * 3)) }
    BEGIN {
        srand(seed)
        for (i = 0; i < 12; i++) {
            file = "d/" i; text = ""; end = rand() < 0.2 ? "\r\n" : "\n"; rate = rand() * rand()
            while ((getline old <file) > 0) {
                if (rand() < rate) text = text line() end
                if (rand() >= rate) text = text old "\n"
            }
            close(file)
            for (n = text == "" ? int(rand() * 60) : 0; n > 0; n--) text = text line() end
            if (rand() < 0.3) sub(/\n$/, "", text)
            if (rand() < 0.1) print file
            printf "%s", rand() < 0.1 ? "" : text >file
            close(file)
        }
    }' | xargs rm -f
}

test_patch_takes_random_edits() {
    needs patch
    mkdir d
    touch d/stays
    record
    for seed in $(seq 25); do
        echo "seed $seed"
        scramble "$seed"
        record
        patches_to_d "$seed" bough show s -u
    done
}

test_binary_values_are_printed_only_if_asked() {
    needs patch
    mkdir d
    printf 'a\0b\nc' | tee d/changes >d/goes
    echo 1 >d/text
    record
    rm d/goes
    printf 'a\0B\nc\n\1' | tee d/changes >d/new
    echo 2 >d/text
    record
    exits 0 bough show s -u
    mentions out 'Binary values a/b/changes and b/b/changes differ (5 B and 7 B)'
    mentions out 'Binary values /dev/null and b/b/new differ'
    mentions err 'leaves out 3 binary values'
    bough export s b partly -r 1 >/dev/null
    (cd partly && patch -s -p2 <../out)
    holds partly/text 2
    absent partly/new
    patches_to_d 1 bough show s -u --text
}

test_a_text_too_large_to_compare_is_replaced_whole() {
    needs patch
    mkdir d
    seq 140000 >d/many-lines
    seq -f %099.0f 43000 >d/many-bytes
    record
    printf end | tee -a d/many-lines >>d/many-bytes
    record
    patches_to_d 1 bough show s -u
    mentions out '@@ -1,43000 +1,43001 @@'
}

test_show_prints_a_commit_and_its_changes() {
    edit main 'put b k 1'
    refuses 1 'no commit' bough show s
    edit main 'commit -m first' 'branch side' 'put b k 2' 'put c k 3' 'commit -m "a\nb"' 'put b k 9'
    edit side 'put b side 4' commit
    exits 0 bough show s
    head -n 1 out | cut -f 1,4 >commit
    holds commit '2\ta\\nb'
    sed 1d out >changes
    bough diff s 1 2 | cmp - changes
    json '[.id, .message, .parents, .changes[-1].new]' '[1,"first",[],"1"]' bough show s HEAD^
    json '[.changes[].bucket]' '["b"]' bough show s -s b
    edit main discard 'merge side'
    json '[.parents, [.changes[].key]]' '[[2,3],["side"]]' bough show s
    refuses 2 nothing bough show s nothing
    bough prune s --keep 1 >/dev/null
    refuses 2 pruned bough show s
}

test_history_prints_what_each_version_changed() {
    edit main 'put b k "a\nb\n"' commit 'put b other x' commit 'put b k "a\nc\n"' commit \
        'del b k' commit 'put b k "d\n"' commit
    for commit in 5 4 3 1; do bough show s $commit -u; done >wanted
    bough history s b k -u | cmp - wanted
    bough show s 3 -u >wanted
    bough history s b k -u --before 4 -n 1 | cmp - wanted
}

test_options_that_do_not_suit_are_refused() {
    edit main 'put b k v' commit
    for option in --json --keys-only --hex-values; do
        refuses 2 "--unified and $option" bough diff s -u $option
        refuses 2 "--unified and $option" bough history s b k -u $option
    done
    refuses 2 'needs --unified' bough show s -a
}

test_each_side_is_read_at_its_own_revision() {
    edit main 'put b k head' commit 'branch side' 'put b k main'
    edit side 'put b k side'
    prints '~\tb\tk\tside\tmain' bough diff s side main
    prints '~\tb\tk\tside\tmain' bough diff s side main -b side
    prints '~\tb\tk\tmain\tside' bough diff s main -r side
    prints '~\tb\tk\thead\tside' bough diff s HEAD side
    printf '%s\n' commit 'put b k later' 'diff 1 2' diff >script
    prints '2\n~\tb\tk\thead\tmain\n~\tb\tk\tmain\tlater' bough batch s -f script
}

# The listing waits on a full pipe while the versions that it has yet to print are pruned.
test_a_listing_outlasts_a_prune() {
    seq -f 'put b k %02000.0f' 100 | sed 's/$/\ncommit/' | bough batch s >/dev/null
    bough history s b k >wanted
    bough history s b k | {
        IFS= read -r first
        bough prune s --keep 1 >/dev/null
        printf '%s\n' "$first"
        cat
    } | cmp - wanted
}

test_a_terminal_gets_colour_and_no_stored_controls() {
    edit main 'put b "k\x1b[1A" "a\tb\\c\nold\n"' commit \
        'put b "k\x1b[1A" "a\tb\\c\n\x1b[2J\xc2\x9b\xff\r\n"' 'commit -m "\x1b[3J"'
    on_terminal 'bough show s -u'
    mentions out "$(printf '\033[31m-old\033[0m')"
    for command in 'show s -u' 'show s' 'diff s 1 2 -ua' 'changes s' 'history s b -x 6b1b5b3141 -u'; do
        seen "bough $command"
        lacks out "$(printf '\033')"
        mentions out '+\x1b[2J\xc2\x9b\xff\r'
        mentions out "$(printf ' a\tb\\c')"
    done
}

test_a_terminal_gets_lines_or_sizes_unasked() {
    seq 1000 | bough put s b text
    head -c 3000 /dev/zero | bough put s b binary
    edit main 'put b short "one\n"' commit
    seq 1000 | sed "500s/\$/$(printf %0100d 0)/" | bough put s b text
    bough commit s >/dev/null
    seen 'bough show s 1'
    mentions out "$(printf 'binary\t(2.9 KiB)')"
    mentions out "$(printf 'short\tone\\n')"
    mentions out '(1000 lines differ)'
    for command in 'diff s 1 2' 'history s b text' 'changes s'; do
        seen "bough $command"
        mentions out '@@ -497,7 +497,7 @@'
        mentions out '000...'
        [ "$(wc -l <out)" -lt 25 ]
    done
    seen 'bough diff s 1 2 -u'
    mentions out "+500$(printf %0100d 0)"
    exits 0 bough diff s 1 2
    [ "$(wc -l <out)" = 1 ]
}

test_a_terminal_gets_what_each_side_of_a_conflict_did() {
    seq 1000 | bough put s b k
    edit main commit 'branch side'
    for branch in main side; do
        seq 1000 | sed "500s/.*/$branch/" | bough put s b k -b $branch
        edit $branch "put b new \"x\\n$branch\\n\"" commit
    done
    seen 'bough merge s side --dry-run'
    mentions out 'conflict  b  k  base=(3.8 KiB)  source=(3.8 KiB)'
    grep '^[-+]' out | tr '\n' , >changed
    holds changed "$(printf '%s,' '--- base/b/k' '+++ source/b/k' -500 +side \
        '--- base/b/k' '+++ target/b/k' -500 +main '--- target/b/new' '+++ source/b/new' -main +side)"
}

run_tests
