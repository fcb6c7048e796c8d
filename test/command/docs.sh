#!/bin/sh
# The examples in the manual and in the help, and the demo, run as they stand.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

# A sed script that blurs what may differ between a page and a run.
blur=''

# step COMMAND OUTPUT: in the output, ... stands for anything.
step() {
    eval "$1" >.step 2>&1 || true
    got=$(sed "$blur" .step)
    pattern=$(printf %s "$2" | sed "$blur" | sed 's/[][\\*?]/\\&/g; s/\.\.\./*/g')
    # shellcheck disable=SC2254 # it is meant as a pattern
    case $got in
    $pattern) steps=$((steps + 1)) ;;
    *) fail "\$ $1" "wanted:" "$2" "got:" "$(cat .step)" ;;
    esac
}

# Runs the console blocks of a page. "$ " begins a command, "> " goes on with it, and all else is
# what it prints.
follow() {
    awk -v quote="'" '
        function quoted(text) { gsub(quote, quote "\"" quote "\"" quote, text); return quote text quote }
        function finish() {
            if (command != "") print "step " quoted(command) " " quoted(output)
            command = output = ""
        }
        /^```/ { finish(); inside = $0 == "```console"; next }
        !inside { next }
        /^\$ / { finish(); command = substr($0, 3); next }
        /^> / { command = command "\n" substr($0, 3); next }
        { output = output $0 "\n" }
    ' "$root/docs/$1" >.steps
    steps=0
    # shellcheck disable=SC1091
    . ./.steps
    [ "$steps" -gt 0 ] && [ "$steps" = "$(grep -c '^\$ ' "$root/docs/$1")" ]
}

test_the_readme() {
    follow ../README.md
}

test_the_command_reference() {
    follow commands.md
}

test_the_page_on_merging() {
    follow merging.md
}

test_the_page_on_etc() {
    follow etc.md
}

test_the_factory_image() {
    follow embedding.md
}

test_the_update_of_a_fleet() {
    needs openssl
    follow updates.md
}

test_the_upgrade_from_release_1_0() {
    follow upgrading.md
}

test_the_rescue_of_a_unit() {
    # The numbers follow from how full the pages are.
    blur='s/[0-9][0-9]*/N/g'
    awk 'BEGIN { for (i = 0; i < 2000; i++) printf "put events e%05d \"pump %s\"\n", i,
        i == 760 ? "started" : "pressure is steady, " i }' | bough batch s
    edit main 'put network hostname unnamed' 'put network address 10.0.0.7' commit
    bough backup s backup.bough
    edit main 'put network hostname pump-7' commit
    bough dump s >wanted
    spoil_text s started
    mkdir data
    mv s data/unit.bough
    follow rescue.md
    bough dump data/unit.bough | cmp - wanted
}

# All that the examples in the help take for granted.
make_example_files() {
    awk 'BEGIN { for (i = 1; i <= 45; i++) print "put network address " i "\ncommit" }' |
        bough batch s >/dev/null
    edit main 'put network hostname pump-7' 'put network gateway g' 'put events 2026-02 e' commit \
        'tag v1.0' 'branch trial' 'put network mask m' commit
    echo image >image.bin
    cp s factory.bough
    bough send s >update.bundle
    bough dump s | mdb_load -n old.mdb
    mv s unit.bough
}

test_the_examples_in_the_help() {
    needs mdb_load mdb_dump
    mkdir files
    (cd files && make_example_files)
    for command in $(list_commands); do
        cp -R files "$command"
        case $command in
        branch) bough branch branch/unit.bough -d trial ;;
        tag) bough tag tag/unit.bough -d v1.0 ;;
        esac
        # The store has no commit as old as the time in them.
        bough "$command" --help | sed '1,/^Example:/d; s/^  //; s/@2026-/@2999-/' >"$command/example"
        (cd "$command" && exits 0 sh -e example)
    done
}

test_the_demo() {
    BOUGH_BUILD=$(dirname "$(command -v bough)")/../..
    export BOUGH_BUILD
    exits 0 "$root/tools/demo"
    mentions out 'commit 4: 1 key merged, 0 conflicts'
    sed -n '/^\$ bough get/ { n; p; }' out >values
    holds values '7.5\n6.0'
    mentions out 'all sound'

    edit main 'put "my data" \xff\n old'
    bough dump s -f mine
    exits 0 "$root/tools/demo" mine
    mentions out "$(printf '~\tmy data\t\\xff\\n\told\tedited on trial')"
    echo nonsense >mine
    refuses 2 'line 1' "$root/tools/demo" mine
}

run_tests
