#!/bin/sh
# Keys, buckets and batches.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

test_get_gives_back_the_exact_bytes() {
    prints '' bough put s b k 'two words'
    bough get s b k >got
    printf 'two words' | cmp - got
    printf 'a\0b\n' | bough put s b k
    bough get s b k >got
    printf 'a\0b\n' | cmp - got
    prints '' bough put s b '' ''
    prints '\t\nk\ta\\x00b\\n' bough scan s b
}

test_a_value_larger_than_the_cache_is_streamed() {
    awk 'BEGIN { for (i = 0; i < 400000; i++) printf "%07d\n", i }' >value
    bough put s b k --cache 256K <value
    bough get s b k --cache 256K | cmp - value
    prints '0131072' bough get s b k --offset 1M --length 7
    prints '' bough get s b k --offset 1G
    prints '0399999' bough get s b k --offset 3199992 --length 1K
}

test_a_missing_key_or_bucket_is_the_answer_no() {
    bough put s b k v
    refuses 1 "no key 'other'" bough get s b other
    holds out ''
    refuses 1 "no key 'other'" bough del s b other
    refuses 1 nothing bough get s nothing k
    refuses 1 nothing bough scan s nothing
    refuses 1 nothing bough drop s nothing
    prints '' bough del s b k
    exits 1 bough get s b k
}

test_no_overwrite_keeps_the_old_value() {
    bough put s b k old -N
    exits 1 bough put s b k new -N
    echo new | exits 1 bough put s b k --no-overwrite
    prints old bough get s b k
}

test_only_a_put_that_succeeds_creates_the_file() {
    for command in 'get b k' 'del b k' 'scan b' buckets commit log status fsck dump stat map \
        compact gc send 'page 0' 'backup copy' 'salvage copy' 'branch x'; do
        # shellcheck disable=SC2086
        set -- $command
        name=$1
        shift
        refuses 2 missing bough "$name" missing "$@"
    done
    refuses 2 'too long' bough put missing b "$(printf %01025d 0)" v
    refuses 2 nowhere bough put missing b k v -b nowhere
    exits 2 bough put missing '' k v
    absent missing
    absent copy
    prints '' bough put s b "$(printf %01024d 0)" v
}

test_scan_takes_a_prefix_a_range_a_direction_and_a_limit() {
    edit main 'put b a 1' 'put b ab 2' 'put b abc 3' 'put b ac 4' 'put b b 5'
    prints 'a\t1\nab\t2\nabc\t3\nac\t4\nb\t5' bough scan s b
    prints 'ab\nabc' bough scan s b -k --prefix ab
    prints 'abc\nab' bough scan s b -k --prefix ab --reverse
    prints 'abc\nac' bough scan s b -k --from abb --to b
    prints 'ac\nabc' bough scan s b -k --from abb --to b --reverse
    prints 'b\nac' bough scan s b -k --to z --reverse -n 2
    prints 'abc' bough scan s b -k --prefix a --from abc --to ac
    prints '' bough scan s b --from b --to a
    prints '' bough scan s b --to a --reverse
    prints '' bough scan s b --limit 0
    json . '[{"key":"b","value":"5"}]' bough scan s b --from b
    json . '[]' bough scan s b --prefix z
}

test_binary_keys_can_be_given_in_hex() {
    edit main 'put -x b 00 a' 'put -x b 00FF b' 'put -x b 00ff00 c' 'put -x b 01 d' \
        'put -xX b ffff 00fe'
    prints b bough get s b 00ff --hex
    prints '00ff\tb\n00ff00\tc' bough scan s b -x --prefix 00ff
    prints 'ffff\t00fe' bough scan s b -xX --prefix ff
    prints 00fe bough get s b ffff -xX
    refuses 2 'hex digits' bough get s b 0 -x
    refuses 2 'hex digits' bough get s b 0g -x
    refuses 2 'hex digits' bough put s b k xyz -X
    refuses 2 'standard input' bough put s b k -X
}

test_del_takes_a_range() {
    fill 3000
    prints 1000 bough del s b --to key001000
    json . '{"deleted":100}' bough del s b --prefix key0015
    prints 0 bough del s b --from z --to a
    prints 999 bough del s b --from key002001
    prints 'b\t901' bough buckets s
    prints 'key001499\nkey001600' bough scan s b -k --from key001499 -n 2
    refuses 2 either bough del s b
    refuses 2 either bough del s b key001000 --prefix key
}

test_buckets_are_listed_renamed_and_dropped() {
    edit main 'put one k 1' 'put two k 2' 'put two l 3'
    prints 'one\t1\ntwo\t2' bough buckets s
    refuses 2 two bough rename s one two
    prints '' bough rename s one uno
    prints '' bough drop s two
    json . '[{"name":"uno","keys":1}]' bough buckets s
    prints 1 bough get s uno k
}

test_a_batch_is_one_transaction() {
    bough put s b k old
    cp s before
    printf 'put b k new\ncommit -m first\ndel b missing\n' | refuses 1 'line 3' bough batch s
    prints old bough get s b k
    prints '' bough log s
    printf 'put b k new\nget b k\ncommit -m first\ntag v1\nbranch side\nscan b\n' |
        prints 'new\n1\nk\tnew' bough batch s
    prints new bough get s b k -r v1
    prints new bough get s b k -b side
}

test_a_batch_quotes_words() {
    bough batch s <<'END'
  # a comment, with an odd ' in it

put b 'a b' "c\td"
put	b   single 'no \n here'
put b escapes \x00\xFF\\\ \"\'
put b '' ""
put b colour #fff
put b joined a"b c"'d'
put b minus -5
put b -- -k --v
END
    bough scan s b >got
    cmp got - <<'END'
	
-k	--v
a b	c\td
colour	#fff
escapes	\x00\xff\\ "'
joined	ab cd
minus	-5
single	no \\n here
END
}

test_a_bad_line_of_a_batch_is_named_and_leaves_no_file() {
    while IFS='|' read -r line message; do
        printf 'put b k v\n%s\n' "$line" | refuses 2 "$message" bough batch s
        mentions err 'line 2'
        absent s
    done <<'END'
ptu b k v|did you mean 'put'
put b k|VALUE is missing
put b|KEY is missing
put b k v w|one argument too many
put b k 'v|not closed
put b k C:\dir|bad escape
put b k \x4|bad escape
put b k v\|bad escape
put b\x00c k v|NUL
put\x00 b k v|NUL
commit -m a\x00b|NUL
put b k v -b main|line of a batch
get b k -r main|line of a batch
fsck|cannot run in a batch
batch|cannot run in a batch
rollback-to nowhere|no savepoint
put 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3|too many words
END
}

test_options_of_a_line_end_with_it() {
    printf 'put -x b 6b v\nscan b --json\nscan b\n' |
        prints '[\n {"key": "k", "value": "v"}]\nk\tv' bough batch s
}

test_savepoints_nest_in_a_batch() {
    edit main 'put b k 1' 'savepoint outer' 'put b k 2' 'savepoint inner' 'put b l 3' \
        'branch main --rename trunk' 'status' 'rollback-to outer' 'status' 'put b m 4' \
        'savepoint last' 'put b n 5' 'release last'
    prints 'k\t1\nm\t4\nn\t5' bough scan s b -b main
    printf 'savepoint a\nsavepoint b\nrollback-to a\nrelease b\n' |
        refuses 2 "line 4: no savepoint 'b'" bough batch s
    refuses 2 'only in a batch' bough savepoint s a
}

test_a_quota_is_kept_and_a_full_store_can_be_emptied() {
    fill 3000
    head -c 2000000 /dev/zero | refuses 4 quota bough put s b big --quota 1M
    [ "$(wc -c <s)" -le 1048576 ]
    prints 'b\t3000' bough buckets s
    prints '' bough drop s b --quota 1M
    head -c 300000 /dev/zero | prints '' bough put s b big --quota 1M
}

test_an_empty_file_becomes_a_store_only_by_a_command_that_creates_one() {
    for size in 0 100 8192; do
        truncate -s $size empty
        for command in 'del b k' 'drop b' commit discard gc compact 'branch x' 'tag x' \
            'auto-commit on' 'retain --keep 1' 'fsck --repair' 'get b k'; do
            # shellcheck disable=SC2086
            set -- $command
            name=$1
            shift
            refuses 3 'is empty' bough "$name" empty "$@"
            head -c $size /dev/zero | cmp - empty
        done
    done
    : >s
    echo nonsense | exits 2 bough load s
    prints '0 s' wc -c s
    bough put s b k v
    prints v bough get s b k
}

test_data_is_not_taken_for_an_option_in_silence() {
    bough put s b k old
    for line in 'put s b k -h' 'put s b k --help' 'put s b k -xh' 'put s b -h v' 'put s -h k v' \
        'get s b -h' 'del s b -h' 'rename s b -h'; do
        # shellcheck disable=SC2086
        refuses 2 'put -- before it' bough $line
        holds out ''
    done
    prints old bough get s b k
    for line in 'put -h' 'put s -h' 'put s b k v -h' 'commit s -h'; do
        # shellcheck disable=SC2086
        exits 0 bough $line
        mentions out usage:
    done
    for value in --json -bmain --; do
        refuses 0 "'$value' was taken for an option" bough put s b k $value
        prints '' bough put s b k -- $value
        prints $value bough get s b k
    done
    echo v | prints '' bough put s b new -N
    prints '' bough put -N s b empty
}

test_restore_warns_of_a_flag_in_place_of_a_name() {
    edit main 'put b k old' commit
    for flag in --json -x --; do
        exits 0 bough restore s 1 b --wait 1s $flag
        mentions err "'$flag' was taken for an option, so the whole bucket was restored"
    done
    exits 0 bough restore s 1 --json
    mentions err 'so everything was restored'
    prints '' bough restore s 1 b -b main
    prints '' bough restore s --json 1 b
    prints '' bough restore s 1 b k --json
    edit main 'put b k new' 'put b -- --json new'
    prints '' bough restore s 1 b -- --json
    prints 'k\tnew' bough scan s b
}

test_a_quoted_word_that_is_no_option_is_data_in_a_batch() {
    for value in -v -h --help -b --branch=x -xylophone '--- a ---' '-----BEGIN KEY-----'; do
        edit main "put b '$value' \"$value\""
        prints "$value" bough get s b -- "$value"
    done
    edit main 'put b "-x" 6b \x2dv' 'put b "--" -l -w'
    prints -v bough get s b k
    prints -w bough get s b -- -l
    echo 'put b k -v' | refuses 2 'no option -v' bough batch s
    echo 'put b k "-N"' | refuses 2 'put -- before' bough batch s
}

test_a_line_of_a_batch_may_end_in_a_comment() {
    bough batch s >printed <<END
put b a 1 # one
put b b 2 #two, isn't it? C:\\dir --option
put b c #fff # a colour # of three digits
put b #d #
put b e 5 # $(seq -s ' ' 40)
commit -m #12 # the ticket
tag v1 # for the field
del b --prefix z # nothing
END
    prints '#d\t#\na\t1\nb\t2\nc\t#fff\ne\t5' bough scan s b -r v1
    prints '(main, v1) #12' fields 4 bough log s
    echo 'put b k # no value' | refuses 2 'VALUE is missing' bough batch s
    echo 'put b k v "#" quoted' | refuses 2 'too many' bough batch s
    echo 'restore v1 b #d --typo' | refuses 2 'no option' bough batch s
}

run_tests
