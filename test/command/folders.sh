#!/bin/sh
# import and export.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

# counts ADDED,CHANGED,DELETED,UNCHANGED,SKIPPED COMMAND...
counts() {
    numbers=$1
    shift
    json '[.added, .changed, .deleted, .unchanged, .skipped]' "[$numbers]" "$@"
}

# has_paths FOLDER PATHS
has_paths() {
    (cd "$1" && find . ! -name . | sed 's/^..//' | sort | paste -s -d ' ' -) >paths
    holds paths "$2"
}

# Runs a command without root's right to open everything.
unprivileged() {
    if [ "$(id -u)" = 0 ]; then
        setpriv --bounding-set=-dac_override,-dac_read_search "$@"
    else
        "$@"
    fi
}

needs_permissions_to_count() {
    [ "$(id -u)" != 0 ] || needs setpriv
    unprivileged true || exit 77
}

make_tree() {
    mkdir -p d/net/wifi
    echo pump-7 >d/hostname
    printf 'a\r\nb' >d/net/hosts
    : >d/net/wifi/.empty
}

test_a_folder_comes_back_the_same() {
    make_tree
    echo odd >"d/$(printf -- '-a b\n\377\\c')"
    for size in 16383 16384 16385 1000000; do
        yes 0123456 | head -c $size >d/$size
    done
    counts 8,0,0,0,0 bough import s b d/
    prints 'net/hosts\ta\\r\\nb\nnet/wifi/.empty\t' bough scan s b --prefix net
    counts 8,0,0,0,0 bough export s b copy
    diff -r d copy
    prints '' bough export s b copy
}

test_import_writes_only_what_changed() {
    make_tree
    yes | head -c 32768 >d/long
    prints '' bough import s b d
    bough commit s
    cp s before
    counts 0,0,0,4,0 bough import s b d --delete
    cmp s before
    echo more >>d/long
    echo pump-8 >d/hostname
    echo new >d/new
    rm d/net/hosts
    counts 1,2,0,1,0 bough import s b d
    prints '~\thostname\n~\tlong\n+\tnew' fields 1,3 bough status s
}

test_export_touches_only_what_differs_and_keeps_modes() {
    make_tree
    bough import s b d
    bough commit s
    edit main 'put b hostname pump-8' 'put b net/hosts "a\r\nb!"' 'put b new 1'
    chmod 4750 d/hostname
    chmod 400 d/net/hosts
    ln d/hostname old-name
    stat -c '%i %y' d/net/wifi/.empty >before
    umask 027
    counts 1,2,0,1,0 bough export s b d
    prints '4750\n400\n640' stat -c %a d/hostname d/net/hosts d/new
    stat -c '%i %y' d/net/wifi/.empty | cmp - before
    holds d/hostname pump-8
    holds old-name pump-7
    counts 0,2,1,1,0 bough export s b d -r main~0 --delete
    holds d/hostname pump-7
}

test_import_with_delete_mirrors_the_folder() {
    make_tree
    edit main 'put b gone 1' 'put b net 1' 'put b hostname/old 1' 'put b no/such/file 1' \
        'put b ../x 1' 'put b "" 1' 'put other k v'
    counts 3,0,6,0,0 bough import s b d --delete
    prints 'hostname\nnet/hosts\nnet/wifi/.empty' bough scan s b -k
    prints v bough get s other k
}

test_export_with_delete_mirrors_the_bucket() {
    edit main 'put b was-folder 1' 'put b was-file/x 2' 'put b private/new 3'
    mkdir -p d/was-folder/empty d/old/older d/private d/spool outside
    touch d/was-folder/x d/was-file d/old/older/x d/private/old d/stale outside/x
    chmod 700 d/private
    ln -s ../outside d/link
    counts 3,0,5,0,1 bough export s b d --delete
    mentions err 'skipped d/link: it is a symbolic link'
    has_paths d 'link private private/new spool was-file was-file/x was-folder'
    has_paths outside x
    prints 700 stat -c %a d/private
}

test_import_reports_links_and_pipes_and_keeps_their_keys() {
    mkdir d outside
    echo secret >outside/x
    ln -s ../outside/x d/file-link
    ln -s ../outside d/folder-link
    ln -s nowhere d/broken
    mkfifo d/pipe
    edit main 'put b file-link old' 'put b folder-link/y old'
    counts 0,0,0,0,4 bough import s b d --delete
    mentions err 'skipped d/folder-link: it is a symbolic link'
    mentions err 'skipped d/pipe: it is a named pipe'
    prints 'file-link\told\nfolder-link/y\told' bough scan s b
}

test_a_path_too_long_for_a_key_is_reported() {
    deep=$(printf '%0200d/' 1 2 3 4 5)
    mkdir -p "d/$deep"
    touch "d/$deep$(printf %019d 0)" "d/$deep$(printf %020d 0)"
    counts 1,0,0,0,1 bough import s b d
    mentions err 'more than the 1024 bytes'
    counts 0,0,0,1,1 bough export s b d --delete
}

test_no_key_writes_outside_the_folder() {
    mkdir -p top/d top/outside
    echo mine >top/outside/x
    ln -s ../outside top/d/folder-link
    ln -s ../outside/x top/d/file-link
    ln -s ../outside/new top/d/broken
    mkfifo top/d/pipe
    for key in ../outside/x a/../../outside/x .. . ./a a//b a/ '' "$PWD/top/outside/x" \
        folder-link/x folder-link/sub/x file-link broken pipe "a/$(printf %0256d 0)" ...; do
        bough put s b "$key" theirs
    done
    edit main 'put b "nul\x00x" theirs'
    refuses 1 '16 keys could not be exported' bough export s b top/d --delete --json
    picks .added 1
    mentions err "skipped the key '../outside/x': a name in it is '..'"
    mentions err "skipped the key 'folder-link/x': 'folder-link' in top/d is a symbolic link"
    has_paths top 'd d/... d/broken d/file-link d/folder-link d/pipe outside outside/x'
    holds top/outside/x mine
    [ -L top/d/file-link ] && [ -p top/d/pipe ]
}

test_keys_that_clash_as_file_and_folder_are_reported() {
    edit main 'put b a 1' 'put b a/b 2' 'put b z 3'
    refuses 1 "'a/b': 'a' in d is a file, and cannot be a folder too" bough export s b d
    has_paths d 'a z'
    mkdir -p e/a
    refuses 1 "'a' in e is a folder, and cannot be a file too" bough export s b e --delete
    has_paths e 'a a/b z'
}

test_the_store_inside_the_folder_is_left_alone() {
    mkdir d
    echo 1 >d/x
    counts 1,0,0,0,1 bough import d/s b d
    mentions err 'skipped d/s: it is the store itself'
    ln -s d/s link
    counts 0,0,0,1,1 bough export link b d --delete
    bough put d/s b s junk
    refuses 1 "'s' in d is the store itself" bough export d/s b d --delete
    prints 's\nx' bough scan d/s b -k
}

test_what_cannot_be_read_is_not_deleted() {
    needs_permissions_to_count
    make_tree
    bough import s b d
    bough dump s >wanted
    echo changed >d/hostname
    for closed in 000:net/hosts 000:net 400:net 100:net; do
        chmod "${closed%:*}" "d/${closed#*:}"
        refuses 4 'Permission denied' unprivileged bough import s b d --delete
        mentions err ' d/net'
        chmod 700 "d/${closed#*:}"
        bough dump s | cmp - wanted
    done
}

test_a_failed_export_leaves_the_old_file() {
    mkdir d
    echo old >d/big
    { yes | head -c 300000 && echo marker; } | bough put s b big
    refuses 4 'cannot write d/big' sh -c 'ulimit -f 100 && exec bough export s b d'
    spoil_text s marker
    exits 3 bough export s b d
    has_paths d big
    holds d/big old
}

test_what_a_power_cut_left_of_an_export_is_not_imported() {
    mkdir d
    touch d/x d/.bough-123-0.tmp
    counts 1,0,0,0,1 bough import s b d
    counts 0,0,1,1,0 bough export s b d --delete
    has_paths d x
}

test_a_wrong_name_changes_nothing() {
    refuses 2 'cannot open nowhere' bough import s b nowhere
    absent s
    make_tree
    bough import s b d
    refuses 2 'Not a directory' bough import s b d/hostname --delete
    refuses 2 'Not a directory' bough export s b d/hostname
    refuses 2 'cannot create no/where' bough export s b no/where
    refuses 2 'cannot open' bough import s b '' --delete
    exits 1 bough export s typo d --delete
    exits 2 bough export s b new -r typo
    absent new
    counts 0,0,0,3,0 bough export s b d
}

run_tests
