#!/bin/sh
# Work on whole files: bundles, backup, compaction, checking and looking inside.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

# The page that holds this text.
page_of() {
    echo $(($(grep -aobF -e "$2" "$1" | head -n 1 | cut -d: -f1) / 4096))
}

# In the value of key001234, and so in one leaf of many.
marker=00000001234

test_a_bundle_moves_commits_and_is_harmless_twice() {
    edit main 'put b k 1' 'commit -m one' 'tag v1' 'put b k 2' 'commit -m two'
    bough send s main >bundle
    json '[.dry_run, .commits_added, .tags_added]' '[true,2,1]' bough receive unit --dry-run -f bundle
    absent unit
    prints 'main advanced, at commit 2: 2 new commits, 0 known, 1 new tag' bough receive unit <bundle
    prints 'main unchanged, at commit 2: 0 new commits, 2 known, 0 new tags' \
        bough receive unit -f bundle
    bough log s >sent
    bough log unit | cmp - sent
    prints 1 bough get unit b k -r v1
}

test_send_takes_its_branch_as_other_commands_do() {
    edit main 'put b k main' commit 'branch side'
    edit side 'put b k side' commit
    bough send s -b side | exits 0 bough receive copy
    prints side bough get copy b k -b side
}

test_a_bundle_has_the_format_of_its_store_or_the_one_asked_for() {
    for format in 1 2; do
        bough put from$format b k v --format $format
        bough commit from$format
        for asked in '' 1 2; do
            bough send from$format ${asked:+--format $asked} >bundle
            prints "${asked:-$format}" sh -c 'od -An -tu1 -j8 -N1 bundle | tr -d " "'
            bough receive "to$format$asked" -f bundle
            prints v bough get "to$format$asked" b k
        done
    done
    refuses 2 format bough send from2 --format 3
}

test_a_bundle_that_does_not_fit_is_refused() {
    edit main 'put b k 1' commit
    bough send s | bough receive unit
    edit main 'put b k 2' commit
    bough send s --since 1 -f bundle
    refuses 2 "$(bough log s 1 | cut -f2)" bough receive new -f bundle
    absent new
    refuses 2 nowhere bough send s nowhere -f bundle
    head -c $(($(wc -c <bundle) - 1)) bundle | exits 2 bough receive unit
    bough put unit b local x
    refuses 1 '-b NAME' bough receive unit -f bundle
    bough commit unit
    refuses 1 '-b NAME' bough receive unit -f bundle
    json '[.branch, .created]' '["update",true]' bough receive unit -b update -f bundle
    bough merge unit update
    prints 'k\t2\nlocal\tx' bough scan unit b
}

test_a_backup_has_all_history_and_replaces_nothing() {
    edit main 'put b k 1' commit 'put b k 2' commit 'branch side' 'put b k 3'
    prints '' bough backup s copy
    exits 0 bough fsck copy
    prints '2\n1' fields 4 bough history copy b k -b side
    prints 3 bough get copy b k
    echo mine >taken
    refuses 2 taken bough backup s taken
    refuses 2 taken bough salvage s taken
    holds taken mine
}

# What is left is too large to be compacted merely by closing.
test_compact_shrinks_the_file_in_steps() {
    fill 45000
    bough del s b --from key001000 --to key031000
    bough dump s >before
    size=$(wc -c <s)
    json '.moved > 0 and .moved < 60' true bough compact s --max-pages 10
    exits 0 bough compact s
    mentions out 'the file went from'
    [ "$(wc -c <s)" -lt $((size / 2)) ]
    bough dump s | cmp - before
    exits 0 bough fsck s
}

test_a_write_can_compact_by_itself() {
    fill 45000
    size=$(wc -c <s)
    bough del s b --from key001000 --to key031000 --auto-compact 50
    [ "$(wc -c <s)" -lt $((size / 2)) ]
    prints 'b\t15000' bough buckets s
}

test_a_foreign_file_is_refused_untouched() {
    awk 'BEGIN { for (i = 0; i < 5000; i++) print i }' >foreign
    cp foreign before
    refuses 3 foreign bough get foreign b k
    refuses 3 foreign bough put foreign b k v
    refuses 3 foreign bough fsck foreign --repair
    refuses 3 foreign bough compact foreign
    printf 'k\nv\n' | refuses 3 foreign bough load foreign -T
    cmp foreign before
    for command in buckets fsck; do
        exits 3 bough $command foreign
        [ "$(grep -o foreign err | wc -l)" -eq 1 ]
    done
}

test_fsck_names_the_page_and_what_it_hits() {
    fill 3000
    edit main commit 'branch side'
    json '[.ok, .faults]' '[true,[]]' bough fsck s
    page=$(page_of s $marker)
    spoil_text s $marker
    cp s before
    refuses 3 'bough salvage' bough fsck s
    mentions out "page $page: "
    mentions out 'main, side'
    exits 3 bough fsck s --repair --json
    picks '.faults[0] | [.page, .bucket, .from <= "key001234", .to > "key001234", .repairable]' \
        "[$page,\"b\",true,true,false]"
    refuses 3 "page $page" bough get s b key001234
    cmp s before
}

test_repair_mends_a_superblock() {
    bough put s b k v
    spoil s 40
    prints v bough get s b k
    refuses 3 'fsck --repair' bough fsck s
    mentions out '(repairable)'
    exits 0 bough fsck s --repair
    mentions out '1 fault repaired'
    exits 0 bough fsck s
}

test_salvage_loses_only_the_keys_that_it_lists() {
    needs jq
    fill 3000
    prints 'wrote whole; nothing was lost' bough salvage s whole
    spoil_text s $marker
    json '.losses | length' 1 bough salvage s saved
    from=$(jq -r '.losses[0].from' out) to=$(jq -r '.losses[0].to' out)
    [ "$(bough del whole b --from "$from" --to "$to")" -le 40 ]
    bough scan whole b >wanted
    bough scan saved b | cmp - wanted
    exits 0 bough fsck saved
}

test_stat_accounts_for_every_page() {
    bough put s b key000000 v --format 1 # where an old commit keeps pages of its own
    fill 3000
    edit main commit 'branch side'
    head -c 40000 /dev/zero | bough put s blobs k -b side
    edit main 'del b --to key001000' commit
    json '[.file_pages, (.pages | add)] | unique' "[$(($(wc -c <s) / 4096))]" bough stat s
    picks '.buckets[] | select(.name == "b") | [.keys, .depth, .fill_percent > 80]' '[2000,2,true]'
    picks '[.pages.overflow >= 10, .pages.unknown, .branches[].name]' '[true,0,"main","side"]'
    bough branch s -d side
    json '[.pages.history > 20, .branches[0].history_pages > 20]' '[true,true]' bough stat s
    exits 0 bough stat s
    grep -Eq '^b .* 2000 +2 +[0-9]+%$' out
}

test_stat_goes_on_past_damage_to_the_catalog() {
    bough put s in-a-haystack k v
    spoil_text s haystack
    refuses 3 damaged bough stat s
    grep -Eq '^superblocks +2 ' out
    exits 3 bough stat s --json
    picks '[.file_pages, (.pages | add)] | unique' "[$(($(wc -c <s) / 4096))]"

    rm s
    edit main 'put b k v' commit 'put in-a-haystack k v'
    spoil_text s haystack
    exits 3 bough stat s --json
    picks '.buckets[] | [.name, .keys]' '["b",null]'
}

test_page_decodes_one_page() {
    bough put s b needle haystack
    exits 0 bough page s "$(page_of s haystack)"
    mentions out needle
    json 'length > 3' true bough page s 0
    exits 2 bough page s 100000
    refuses 2 'not a page number' bough page s first
}

test_map_is_valid_svg_with_damage_marked() {
    needs xmllint
    fill 3000
    page=$(page_of s $marker)
    name=$(printf '<a&"\033\377>')
    cp s "$name"
    exits 0 bough map "$name"
    xmllint --noout out
    [ "$(grep -c 'class="damage"' out)" = 1 ]
    [ "$(grep -c '<title>page ' out)" = $(($(wc -c <s) / 4096)) ]
    spoil_text s $marker
    exits 3 bough map s -f map.svg
    xmllint --noout map.svg
    [ "$(grep -c 'class="damage"' map.svg)" = 2 ]
    exits 3 bough map s --json
    picks '[.cells[] | select(.damaged).first_page]' "[$page]"
}

test_map_of_a_large_file_puts_several_pages_in_a_cell() {
    head -c 17000000 /dev/zero | bough put s b k
    json '[.pages_per_cell, .pages, ([.cells[] | del(.first_page)[]] | add)] | unique' \
        "[2,$(($(wc -c <s) / 4096))]" bough map s
}

run_tests
