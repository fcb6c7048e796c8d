#!/bin/sh
# Help, arguments, escaping, terminals and pipes.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

test_every_command_has_help_with_an_example() {
    list_commands >commands
    [ "$(wc -l <commands)" -ge 40 ]
    while read -r command; do
        exits 0 bough "$command" --help
        mentions out "usage: bough $command FILE"
        sed '1,/^Example:/d' out >example
        mentions example "bough $command "
        bough help "$command" | cmp - out
        awk 'length > 80 { print "too wide: " $0; wide = 1 } END { exit wide }' out
    done <commands
    exits 0 bough --version
    grep -Eq '^bough [0-9]+\.[0-9]+\.[0-9]+$' out
    refuses 2 'usage: bough COMMAND' bough
}

test_the_manuals_have_every_command_and_option() {
    sed 's/\\-/-/g' "$root/docs/man/bough.1" >manual
    for command in $(list_commands); do
        mentions "$root/docs/commands.md" "\`$command FILE"
        mentions manual "\\fB$command\\fR \\fIFILE"
        bough "$command" --help | sed -n 's/^  \(-.,\| \)  *\(--[a-z-]*\).*/\2/p'
    done >options
    sort -u options >distinct
    [ "$(wc -l <distinct)" -ge 40 ]
    while read -r option; do
        mentions "$root/docs/commands.md" "$option"
        mentions manual "$option"
    done <distinct
}

test_a_mistake_gets_a_suggestion() {
    refuses 2 "did you mean 'commit'" bough comit s
    refuses 2 "did you mean 'status'" bough stauts s
    refuses 2 "did you mean 'get'" bough GET s
    refuses 2 "did you mean 'del'" bough delete s
    refuses 2 "did you mean 'fsck'" bough check s
    refuses 2 'lists them' bough xyzzy s
    refuses 2 'did you mean --reverse' bough scan s b --reverce
    refuses 2 'comes first' bough --json log s
}

test_options_stand_anywhere_in_any_usual_spelling() {
    edit main 'put b k main' 'branch side'
    bough put -b side s b k side
    prints side bough get s -bside b k
    prints side bough get s b --branch=side k --cache 1MiB
    prints 6b bough scan s b -kxn1 --cache=512k
    bough put s b low -40
    bough put s -- b -dash --value
    prints '-dash\t--value\nk\tmain\nlow\t-40' bough scan s b
}

test_wrong_usage_names_the_cause() {
    while IFS='|' read -r arguments message; do
        # shellcheck disable=SC2086
        refuses 2 "$message" bough $arguments
        holds out ''
    done <<'END'
get|FILE is missing; usage: bough get FILE BUCKET KEY
get s b|KEY is missing
get s b k more|'more' is one argument too many
get s b k -b|--branch needs BRANCH
get s b k -b x -b y|given twice
get s b k -b x -r y|cannot be used together
get s b k --json=yes|takes no value
get s b k --frobnicate|no option --frobnicate
put s b k -v|put -- before it
dump s -a|no option -a; see 'bough dump --help'
put s b k v -r main|no option -r
get s b k --cache 4X|takes a size
get s b k --cache 99999999999T|takes a size
get s b k --cache 4K|at least 256K
scan s b -n ten|whole number
scan s b -n 99999999999999999999|whole number
retain s --keep-time 30|takes a time
retain s --keep 1 --keep-all|cannot be used together
put s b k v --auto-compact 100|at most 99
load s -f nowhere|cannot read nowhere
load s -f .|cannot read .
END
    absent s
}

test_links_run_their_command() {
    bough put s b k v
    ln -s "$(command -v bough)" bough-dump
    ln -s "$(command -v bough)" bough-fsck
    bough dump s -p >wanted
    ./bough-dump -p s | cmp - wanted
    json .ok true ./bough-fsck s
}

# Escape, a C1 control as UTF-8 and as a byte, a change of direction, and what JSON escapes.
hostile='\x1b[2J\xc2\x9b\x9b\xe2\x80\xae\"\\\r\n\x7f'

each_report() {
    bucket=$(printf '\033[2J\302\233\233\342\200\256"\\\r\n\177')
    for command in buckets log 'log --graph' branch tag status 'diff 0 main' changes stat fsck \
        'merge side --dry-run -b other' 'page 2' 'page 3' 'page 4'; do
        # shellcheck disable=SC2086
        set -- $command
        name=$1
        shift
        check_report "$name" s "$@"
    done
    check_report scan s "$bucket"
    check_report history s "$bucket" "$bucket"
}

make_hostile_store() {
    edit main 'branch side' 'branch other' "put $hostile $hostile $hostile" \
        "put -xX $hostile $(all_bytes 0) $(all_bytes 0)" "commit -m $hostile" \
        'tag t\xff\xe2\x80\xae\"' 'branch b\xff\xe2\x80\xae\"' "put $hostile new$hostile v"
    edit side "put $hostile $hostile 1$hostile" commit
    edit other "put $hostile $hostile 2$hostile" commit
}

test_stored_text_cannot_drive_a_terminal() {
    make_hostile_store
    check_report() {
        exits 0 bough "$@"
        tr -d ' -~\t\n' <out >unsafe
        holds unsafe ''
    }
    each_report
    exits 2 bough "$(printf 'x\033[2J')"
    holds err "bough: no command 'x\\\\x1b[2J'; 'bough --help' lists them"
    edit main 'put text é "日本 𝄞\xc0\xaf\xed\xa0\x80\xf4\x90\x80\x80\xe6\x97"'
    prints 'é\t日本 𝄞\\xc0\\xaf\\xed\\xa0\\x80\\xf4\\x90\\x80\\x80\\xe6\\x97' bough scan s text
}

test_json_is_valid_for_any_bytes() {
    needs jq
    make_hostile_store
    check_report() {
        json 'type == "array" or type == "object"' true bough "$@"
        tr -d ' -~\n' <out >unsafe
        holds unsafe ''
    }
    each_report
    edit main 'put text \xff "é\x00\x1b\"\\\xe2\x80\xa8"'
    json '.[0] | [.key, (.value | explode)]' '[{"hex":"ff"},[233,0,27,34,92,8232]]' bough scan s text
}

test_a_long_value_is_escaped_as_a_short_one_is() {
    needs jq
    awk 'BEGIN { for (i = 0; i < 9000; i++) printf "é𝄞日" }' >value
    bough put s b k <value
    bough get s b k --json | jq -j .value | cmp - value
    bough scan s b | cut -f2 | tr -d '\n' | cmp - value
    printf '\377' | cat value - | bough put s b k
    json '.[0].value.hex | [length, .[:4], .[-4:]]' '[162002,"c3a9","a5ff"]' bough scan s b
}

test_a_terminal_gets_a_newline_headings_and_colour() {
    edit main 'put b k v'
    on_terminal 'bough get s b k'
    printf 'v\r\n' | cmp - out
    on_terminal 'bough buckets s'
    holds out 'BUCKET                  KEYS\r\nb                       1\r'
    on_terminal 'bough diff s'
    mentions out "$(printf '\033[32m+')"
    on_terminal 'NO_COLOR=1 bough diff s'
    holds out '+\tb\tk\tv\r'
    on_terminal 'bough commit s; bough send s; echo $?'
    holds out '1\r\nbough: a bundle is not text; redirect it, or give -f OUT\r\n2\r'
}

test_progress_shows_only_on_a_terminal() {
    slow='{ echo k; sleep 1; echo v; } | bough load s -T'
    on_terminal "$slow"
    mentions out 'load: 4 B'
    prints '' sh -c "$slow"
}

test_a_closed_pipe_ends_quietly() {
    fill 5000
    for prelude in : "trap '' PIPE"; do
        prints key000000 sh -c "$prelude; bough scan s b | { head -n 1 | cut -f1; }"
        prints VERSION=3 sh -c "$prelude; bough dump s | head -n 1"
    done
}

test_closed_descriptors_do_not_harm_the_store() {
    bough put s b k v
    cp s before
    exits 1 sh -c 'bough del s b missing <&- >&- 2>&-'
    refuses 4 'cannot read standard input' sh -c 'bough put s b k <&-'
    refuses 4 'cannot write standard output' sh -c 'bough get s b k >&-'
    cmp s before
}

# What bash offers for the last word.
offers() {
    bash -c '. "$root/tools/command/bough.bash"
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        _bough
        echo "${COMPREPLY[*]}"' - "$@"
}

test_bash_completes_commands_options_and_names() {
    needs bash
    # shellcheck disable=SC2016
    edit main 'put network k v' 'put "$(touch${IFS}ran)" k v' commit 'branch trial' 'tag today'
    prints 'commit compact' offers bough com
    prints '--rev --reverse' offers bough scan s b --rev
    prints network offers bough get s n
    prints network offers bough get -b trial s n
    prints 'trial today' offers bough merge s t
    prints trial offers bough put s -b t
    prints fail offers bough merge s trial --on-conflict f
    prints 'source target fail' offers bough merge s trial --on-conflict =
    prints semicolon offers bough load s --csv --separator s
    prints network offers bough export s n
    prints network offers bough-dump s -s n
    exits 0 offers bough get s ''
    absent ran
}

test_sizes_and_times_are_taken_as_people_write_them() {
    for pair in 2w=14d 1h30m=90m '1h 30m=90m' 1.5h=90m .5d=12h 1w1d1h1m1s1ms1us=694861001001us; do
        bough put s b k v
        bough retain s --keep-time "${pair%=*}"
        prints "keep the last ${pair#*=}" bough retain s
    done
    head -c 2000000 /dev/zero | bough put s b k
    for pair in 1.5M=1572864 1.5MiB=1572864 '1.5 MiB=1572864' 0.3k=307 1MB=1048576 7B=7 \
        0.99999999999999999999999K=1023 15.9E=2000000; do
        prints "${pair#*=}" sh -c "bough get s b k --length '${pair%=*}' | wc -c"
    done
    for time in '' h 1.h 1h30 30m1h 1m1m 1M 1,5h 1..5h -1h 1e3s 99999999w 30500568w9999d; do
        refuses 2 'takes a time' bough retain s --keep-time "$time"
    done
    for size in '' . M 1.5 1.5B 1.M 1M1K 1,5M 1MiBs 16E; do
        refuses 2 'takes a size' bough get s b k --length "$size"
    done
}

# listing COLUMNS ARGUMENTS: leaves the terminal's lines in the file lines, and wants them to fit.
listing() {
    on_terminal "stty cols $1; NO_COLOR=1 bough $2"
    tr -d '\r' <out | expand | grep -v '^bough: ' >lines
    awk -v width="$1" 'length > width { print "too wide: " $0; wide = 1 } END { exit wide }' lines
}

test_listings_fit_a_terminal_and_a_pipe_gets_them_whole() {
    long=$(printf %0200d 7)
    edit main "put b k $long" "put x$long $long v" "commit -m $long" "tag t$long" "branch b$long" \
        'put b k new' "put b exact $(printf %072d 0)"
    for columns in 80 100; do
        for command in 'log s' 'log s --graph' 'branch s' 'tag s' 'buckets s' 'scan s b -r 1' \
            'history s b k' 'diff s' 'changes s' 'stat s'; do
            listing $columns "$command"
            mentions lines ...
            mentions out 'were cut'
            # shellcheck disable=SC2086
            bough $command >whole
            mentions whole "$long"
        done
    done
    listing 80 'diff s --from k'
    grep -q '0\.\.\. *new$' lines
    listing 80 'scan s b'
    lacks out ...
    listing 80 'branch s'
    mentions lines main,uncommitted,merged
    listing 80 'log s'
    prints 1 bough resolve s "$(awk '{ print $2 }' lines)"
    for command in 'get s b k -r 1' 'scan s b -r 1 --json' 'scan s b -r 1 --csv'; do
        on_terminal "bough $command"
        mentions out "$long"
    done
    on_terminal 'bough diff s 0 1 -s b'
    mentions out "$(printf '...\033[0m')"
}

run_tests
