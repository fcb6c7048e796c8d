#!/bin/sh
# dump and load, also against LMDB's and Berkeley DB's own tools.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

header='VERSION=3\nformat=bytevalue\ntype=btree\nHEADER=END\n'

# Every byte in a key, a value and a bucket's name, and a value that spans pages.
make_awkward_store() {
    bough put s plain "$(all_bytes 0)" "$(all_bytes 0)" -xX
    edit main 'put plain \\5c \n\\\\41\x5c' 'put plain empty ""' 'put "two\nlines" k v' \
        'put C:\\data k v' 'put "é = ü " k v' \
        "put $(all_bytes 1 | sed 's/../\\x&/g') k v" 'put hollow k v' 'del hollow k'
    awk 'BEGIN { for (i = 0; i < 9000; i++) printf "%d\\\n", i }' | bough put s plain long
}

# Whether two stores hold the same, by a reading that does not go through dump.
same_data() {
    for store in "$1" "$2"; do bough diff "$store" 0 main -xX >"$store.all"; done
    [ -s "$1.all" ] && cmp "$1.all" "$2.all"
}

test_a_dump_has_the_format_of_mdb_dump() {
    edit main 'put b k "a\\\n"' 'put c "" ""'
    prints 'VERSION=3\nformat=bytevalue\ndatabase=b\ntype=btree\nHEADER=END\n 6b\n 615c0a\nDATA=END' \
        bough dump s -s b
    bough dump s -p -f text
    grep -v = text >data
    holds data ' k\n a\\5c\\0a\n \n '
    refuses 1 nothing bough dump s -s nothing -f text
    mentions text DATA=END
}

test_all_bytes_and_any_name_survive_a_round_trip() {
    make_awkward_store
    bough put s plain '' 'the empty key'
    bough dump s | bough load hex
    same_data s hex
    bough dump s -p | bough load printed
    same_data s printed
    bough dump s -p | tr -d ' -~\n\240-\377' >unsafe
    holds unsafe ''
}

test_a_store_without_buckets_makes_the_round_trip() {
    bough batch s
    bough dump s | bough load copy
    prints '' bough buckets copy
}

test_lmdb_takes_a_dump_and_gives_it_back() {
    needs mdb_load mdb_dump
    make_awkward_store
    for form in '' -p; do
        rm -f lmdb back
        bough dump s $form | prints '' mdb_load -n lmdb
        mdb_dump -n -a lmdb | bough load back
        same_data s back
    done
}

test_mdb_load_is_told_how_much_room_it_needs() {
    needs mdb_load mdb_dump
    fill 20000
    bough dump s | prints '' mdb_load -n lmdb
    mdb_dump -n -a lmdb | bough load back
    same_data s back
}

test_a_name_from_lmdb_keeps_its_backslashes() {
    needs mdb_load mdb_dump
    printf 'k\na\\5cz\n' >pairs
    mdb_load -n -T -s 'C:\data' -f pairs lmdb
    mdb_dump -n -a lmdb | bough load s
    prints 'a\\z' bough get s 'C:\data' k
}

test_a_backslash_from_mdb_dump_p_is_not_taken_silently() {
    needs mdb_load mdb_dump
    printf 'k\nv\n' | mdb_load -n -T lmdb
    mdb_dump -n -p lmdb | prints '' bough load s
    printf 'l\nC:\\5cdata\nm\n\\00\n' | mdb_load -n -T lmdb
    mdb_dump -n -p lmdb | refuses 0 'line 11: some versions of mdb_dump -p' bough load s
    [ "$(wc -l <err)" -eq 1 ]
}

test_berkeley_db_takes_a_dump_and_gives_it_back() {
    needs db_load db_dump
    make_awkward_store
    bough dump s -p | prints '' db_load printed.db
    db_dump printed.db | bough load back
    same_data s back
    fill 5000
    bough dump s --no-mapsize | prints '' db_load hex.db
    db_dump -p hex.db | bough load again
    same_data s again
}

test_other_kinds_of_berkeley_database_load_if_they_have_unique_keys() {
    needs db_load db_dump
    printf 'k\nv\n' >pairs
    db_load -T -t hash -f pairs hash.db
    db_dump hash.db | bough load s
    prints 'k\tv' bough scan s default
    db_load -T -t recno -f pairs recno.db
    db_dump recno.db | refuses 2 'db_dump -k' bough load s
    db_dump -k recno.db | bough load s -s numbered
    prints '1\tk\n2\tv' bough scan s numbered
    db_load -T -t btree -c duplicates=1 -f pairs duplicates.db
    db_dump duplicates.db | refuses 2 'line 4: duplicates=1' bough load s
}

test_pairs_of_lines_load() {
    printf 'k\nv\\0a\\\\\nempty\n\n\nno key\nlast\né\n\n\n\n' | bough load s -T
    prints '\tno key\nempty\t\nk\tv\\n\\\\\nlast\té' bough scan s default
    printf 'k\nv\nalone\n' | refuses 2 'line 3: the last key has no value' bough load s -T
    printf 'k\nv\n\\20\n' | refuses 2 "has no value: ' '" bough load s -T
}

test_blank_lines_between_pairs_are_not_taken_silently() {
    printf 'a\n1\n\nb\n2\n\nc\n3\n' | refuses 0 'line 4: a blank line before this' bough load s -T
    printf 'a\n\nb\n2\n\n\n' | prints '' bough load s -T
}

test_load_adds_to_a_bucket_and_can_spare_what_is_there() {
    edit main 'put b k old' 'put b long old' 'put b other old'
    { printf 'k\nnew\nlong\n%070000d\nz\nnew\n' 0; } >pairs
    json . '{"loaded":1,"skipped":2}' bough load s -T -s b -N -f pairs
    prints 'k\told\nlong\told\nother\told\nz\tnew' bough scan s b
    bough load s -T -s b -f pairs
    prints new bough get s b k
    [ "$(bough get s b long | wc -c)" -eq 70000 ]
}

test_a_dump_is_read_and_loaded_at_any_revision_and_bucket() {
    edit main 'put a k old' 'put b k old' commit 'put a k new' 'branch side'
    bough dump s -r 1 -s a | bough load s -s copy -b side
    prints old bough get s copy k -b side
    exits 1 bough get s copy k
    bough dump s | refuses 2 'several databases' bough load s -s mixed
}

test_load_takes_files_as_people_save_them() {
    needs iconv
    edit main 'put é k "𝄞 \xab"' 'put é empty ""' 'put second k v'
    awk 'BEGIN { for (i = 0; i < 20000; i++) printf "𝄞" }' | bough put s second long
    bough dump s >hex
    sed 's/$/\r/' hex >crlf
    printf '\357\273\277' | cat - crlf >marked
    sed '/^ /y/abcdef/ABCDEF/' hex >upper
    sed 's/$/  /' hex >padded
    printf '\n\r\n \n' | cat hex - >blank-lines
    printf %s "$(cat hex)" >no-newline
    cat marked marked >joined
    bough dump s -p | sed 's/\\f0\\9d\\84\\9e/𝄞/g; s/$/\r/' >text
    for encoding in UTF-16 UTF-16LE UTF-16BE; do iconv -f UTF-8 -t $encoding text >$encoding.txt; done
    iconv -f UTF-8 -t UTF-16BE marked >marked-be
    for file in crlf marked upper padded blank-lines no-newline joined text UTF-16* marked-be; do
        prints '' bough load "$file.store" -f "$file"
        same_data s "$file.store"
    done
    head -c 1001 UTF-16.txt | refuses 2 'malformed UTF-16' bough load s
    iconv -f UTF-8 -t UTF-32 hex | refuses 2 UTF-32 bough load s
}

test_text_that_an_editor_may_have_changed_is_not_taken_silently() {
    printf 'k\ncaf\351\nl\nth\351\n' | exits 0 bough load s -T
    holds err 'bough: line 2: this is not UTF-8, and is taken byte for byte; if it is text in another encoding, convert it with iconv'
    prints 636166e9 bough get s default k -X
    printf 'put b k caf\351\n' | refuses 0 'line 1: this is not UTF-8' bough batch s
    awk 'BEGIN { print "k"; for (i = 0; i < 30000; i++) printf "é𝄞日" }' | prints '' bough load s -T
    bough dump s -p | sed 's/$/ /' | refuses 2 'end in blanks' bough load s
    refuses 0 'no keys' bough load s -T
}

test_broken_input_is_refused_by_line_and_changes_nothing() {
    bough put s default k old
    cp s before
    while IFS='|' read -r input message; do
        case $input in
        +*) input="$header 6b\n 6e6577\n${input#+}" ;;
        esac
        printf %b "$input" | refuses 2 "$message" bough load s
        cmp s before
    done <<'END'
|the input is empty
k\nv\n|line 1: expected VERSION=3
VERSION=4\n|line 1: VERSION=4
VERSION=3\nformat=binary\n|line 2: format=binary
VERSION=3\ntype=tree\n|line 2: type=tree
VERSION=3\ndupsort=1\n|line 2: dupsort=1: a bucket cannot hold duplicate keys
VERSION=3\nintegerkey=1\n|line 2: integerkey=1: a bucket cannot keep a custom key order
VERSION=3\nreversekey=1\n|custom key order
VERSION=3\ndatabse=b\n|line 2: databse=b: unknown keyword
VERSION=3\ndatabase=a\\00\nHEADER=END\n|line 2: the name of the database holds a NUL
VERSION=3\ndatabase=a\\z\nHEADER=END\n|line 2: the name of the database has a bad escape
VERSION=3\n 6b\n|line 2: expected KEYWORD=VALUE
VERSION=3\rformat=print\r|line 1: a carriage return
VERSION=3\nformat=print\nHEADER=END\n k\n a\\b\nDATA=END\n|line 5: bad escape
VERSION=3\nformat=print\nHEADER=END\n k\n a\\\nDATA=END\n|line 5: bad escape
VERSION=3\nformat=print\nHEADER=END\n k\n a\0b\nDATA=END\n|line 5: a NUL byte
+ 6\n 00\nDATA=END\n|line 7: an odd number
+ 6c\n 0g\nDATA=END\n|line 8: 'g' is not a hex digit
+ 6c\n 00 11\nDATA=END\n|line 8: a blank among
+6c\n 00\nDATA=END\n|line 7: expected DATA=END
+ 6c\n\nDATA=END\n|line 8: a blank line
+ 6c\nDATA=END\n|line 8: the last key has no value
+DATA=END\nmore\n|line 8: expected VERSION=3
END
    printf "$header %02050d\n 00\nDATA=END\n" 0 | refuses 2 'line 5: the key is longer' bough load s
    printf 'VERSION=3\ndatabase=%0256d\nHEADER=END\n' 0 | refuses 2 'longer than 255' bough load s
}

test_other_loaders_take_the_mark_of_a_further_section_in_silence() {
    needs mdb_load mdb_dump db_load db_dump
    edit main 'put a k v' 'put b k v'
    bough dump s >whole
    sed '/^DATA=END/q' whole | refuses 2 "should follow that of 'a'" bough load new
    prints '' mdb_load -n -f whole lmdb
    prints '' db_load -f whole berkeley
    mdb_dump -n -a lmdb | bough load from-lmdb
    db_dump berkeley | bough load from-berkeley
    same_data s from-lmdb
    same_data s from-berkeley
}

test_every_truncation_of_a_dump_is_refused() {
    edit main 'put a k v' 'put b k v' 'del b k' 'put c k v'
    bough dump s >whole
    size=$(($(wc -c <whole) - 1))
    while [ $((size -= 1)) -ge 0 ]; do
        head -c $size whole | exits 2 bough load new
        absent new
    done
}

test_the_dump_of_a_damaged_store_fails_without_an_end_marker() {
    edit main 'put a k sound' 'put b k precious'
    spoil_text s precious
    refuses 3 page bough dump s
    lacks out DATA=END
    refuses 3 page bough dump s --no-mapsize
    [ "$(tail -n 1 out)" != DATA=END ]
    mv out partial
    refuses 2 'cut short' bough load new -f partial
}

test_a_full_output_is_an_error() {
    fill 1000
    for command in 'dump s' 'scan s b' 'get s b key000001' 'buckets s' 'fsck s' 'map s' --help; do
        # shellcheck disable=SC2086
        refuses 4 'cannot write standard output: File too large' with_full_output bough $command
    done
    refuses 4 'cannot write cut' with_limit 8 bough dump s -f cut
    absent cut
}

test_the_store_is_never_its_own_input_or_output() {
    edit main 'put b k v' commit
    cp s before
    ln s link
    refuses 2 'store itself' bough dump s -f link
    refuses 2 'store itself' bough send s -f s
    refuses 2 'store itself' bough map s -f s
    refuses 2 'store itself' sh -c 'bough get s b k >>s'
    refuses 2 'store itself' sh -c 'bough put s b k <s'
    cmp s before
}

test_a_last_line_of_spaces_is_no_key() {
    for ending in '  \n' ' \t' ' \r\n' '\n\n \n'; do
        printf 'k\nv\n%b' "$ending" | prints '' bough load s -T
        prints 'k\tv' bough scan s default
    done
    printf ' \nv\nk\n \n' | prints '' bough load s -T
    prints ' \tv\nk\t ' bough scan s default
    printf 'k\nv\n \n\n' | refuses 0 'only blanks' bough load s -T
}

test_a_table_is_not_advised_to_be_loaded_as_pairs() {
    for table in 'key,value\na,1\n' 'a;1\nb;2\n' 'a\t1\n' 'Settings\n\nkey,value\n'; do
        printf %b "$table" >table
        refuses 2 'looks like a table' bough load s -f table
        lacks err -T
    done
    printf 'k\nv\n' | refuses 2 'use -T' bough load s
}

run_tests
