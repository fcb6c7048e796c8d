#!/bin/sh
# The file of -f OUT is replaced by a whole one, or not at all.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

# Root may write anywhere, until it gives that up.
unprivileged() {
    [ "$(id -u)" != 0 ] || set -- setpriv --bounding-set=-dac_override,-dac_read_search "$@"
    "$@"
}

test_a_full_disk_keeps_the_old_file() {
    fill 5000
    bough commit s >/dev/null
    mkdir folder
    for command in dump send map; do
        echo good >folder/old
        refuses 4 'cannot write folder/old' with_limit 1 bough $command s -f folder/old
        refuses 4 'cannot write folder/new' with_limit 1 bough $command s -f folder/new
        holds folder/old good
        prints old ls -A folder
    done
}

test_a_damaged_page_keeps_the_old_file() {
    fill 1000
    edit main 'put z k precious' commit
    spoil_text s precious
    echo good >old
    refuses 3 page bough dump s --no-mapsize -f old
    refuses 3 page bough send s -f old
    holds old good
}

test_the_file_is_no_more_readable_than_the_store() {
    umask 022
    edit main 'put b k v' commit
    while read -r store before after; do
        chmod "$store" s
        for command in dump send map; do
            rm -f file
            [ "$before" = none ] || { touch file && chmod "$before" file; }
            bough $command s -f file
            prints "$after" stat -c %a file
        done
    done <<'END'
600 none 600
400 none 600
640 none 640
666 none 644
600 644 600
640 666 660
644 600 600
644 664 664
END
}

test_the_owner_stays_and_another_group_gets_no_access() {
    bough put s b k v
    touch file
    chown 12345:12345 file || exit 77
    chmod 640 s file
    bough dump s -f file
    prints '12345 12345 600' stat -c '%u %g %a' file
}

test_a_link_is_followed_and_stays() {
    bough put s b k v
    bough dump s >wanted
    mkdir a b
    ln -s ../b/second a/first
    ln -s file b/second
    bough dump s -f a/first
    cmp wanted b/file
    echo old >b/file
    bough dump s -f a/first
    cmp wanted b/file
    prints '../b/second\nfile' readlink a/first b/second
    ln -s loop loop
    refuses 4 'cannot write loop' bough dump s -f loop
    refuses 4 'cannot write a: Is a directory' bough dump s -f a
    refuses 4 'cannot write nowhere/file' bough dump s -f nowhere/file
}

test_a_fifo_or_a_descriptor_is_written_directly() {
    bough put s b k v
    bough dump s >wanted
    mkfifo fifo
    cat fifo >got &
    bough dump s -f fifo
    wait
    cmp wanted got
    [ -p fifo ]

    ln -s /dev/fd/1 stdout
    bough dump s -f stdout | cmp wanted
    bough dump s -f stdout >>got
    cat wanted wanted | cmp got
    ln got same
    ln -s /dev/fd/3 third
    bough dump s -f third 3<>got
    cmp wanted same
}

test_a_file_that_cannot_be_replaced_is_overwritten_by_whole_output_only() {
    unprivileged true || exit 77
    fill 1000
    mkdir closed
    echo good >closed/old
    echo good >protected
    chmod 555 closed protected
    trap 'chmod 755 closed' EXIT
    refuses 4 'Permission denied' unprivileged bough dump s -f protected
    refuses 4 'Permission denied' unprivileged bough dump s -f closed/new
    refuses 4 'too large' with_limit 8 unprivileged bough dump s -f closed/old
    holds closed/old good
    for option in --no-mapsize --printable; do
        refuses 0 'overwritten in place' unprivileged bough dump s $option -f closed/old
        bough dump s $option | cmp closed/old
    done
}

run_tests
