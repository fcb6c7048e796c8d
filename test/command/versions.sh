#!/bin/sh
# Commits, branches, merges and history.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

# Commit 1 is shared; 2 is on side and 3 on main. The keys both and gone conflict.
diverge() {
    edit main 'put b both 0' 'put b gone 0' 'put b ours 0' 'put b theirs 0' 'commit -m base' \
        'branch side'
    edit side 'put b both s' 'del b gone' 'put b theirs s' 'commit -m theirs'
    edit main 'put b both t' 'put b gone t' 'put b ours t' 'commit -m ours'
}

conflicts='conflict\tb\tboth\tbase=0\tsource=s\ttarget=t
conflict\tb\tgone\tbase=0\tsource absent\ttarget=t'

# Commits 1 to COUNT, each of which sets k to its number.
count_to() {
    awk -v count="$1" 'BEGIN { for (i = 1; i <= count; i++) print "put b k " i "\ncommit" }' |
        bough batch s >/dev/null
}

test_commit_prints_its_id_and_records_nothing_twice() {
    bough put s b k v
    prints 1 bough commit s -m first
    exits 0 bough commit s -m again
    holds out 1
    json . '{"commit":1,"created":false}' bough commit s
    prints 2 bough commit s --allow-empty
    bough tag s v1 1
    prints '2\t(main) \n1\t(v1) first' fields 1,4 bough log s
    prints 2 fields 1 bough log s -n 1
    json '[.[] | .parents, .names]' '[[1],["main"],[],["v1"]]' bough log s
}

test_every_spelling_of_a_revision_reads() {
    count_to 3
    bough tag s v1 main~2
    bough put s b k working
    uid=$(bough log s 2 -n 1 | cut -f2)
    for pair in main=working main~0=3 main~1=2 v1=1 2=2 "$uid=2" main@2999-01-01T00:00:00Z=3; do
        prints "${pair#*=}" bough get s b k -r "${pair%=*}"
    done
    prints 2 bough resolve s "$uid"
    refuses 2 nowhere bough get s b k -r nowhere
    refuses 1 nowhere bough resolve s nowhere
    exits 2 bough get s b k -r 'main~x'
    exits 2 bough put s b k v -b v1
}

test_a_time_from_the_log_names_that_commit() {
    count_to 1
    prints 1 bough resolve s "main@$(bough log s | cut -f3)"
    needs jq
    prints 1 bough resolve s "main@$(bough log s --json | jq -r '.[0].time')"
}

test_status_lists_uncommitted_keys() {
    edit main 'put b changed 1' 'put b removed 1' commit
    prints '' bough status s
    edit main 'put b added 1' 'put b changed 2' 'del b removed' 'put empty k v' 'del empty k'
    prints '+\tb\tadded\n~\tb\tchanged\n-\tb\tremoved\n+\tempty' bough status s
    json '[.branch, .head, .changes[].change]' \
        '["main",1,"added","changed","removed","bucket added"]' bough status s
    prints '' bough discard s
    prints '' bough status s
}

test_diff_has_a_line_for_each_key_and_takes_filters() {
    edit main 'put a k1 old' 'put a k2 old' 'put dropped k v' commit \
        'put a k1 new' 'del a k2' 'drop dropped' 'put new k v' commit 'put a k3 working'
    prints '~\ta\tk1\told\tnew\n-\ta\tk2\told\n-\tdropped\tk\tv\n+\tnew\tk\tv' bough diff s 1 2
    prints '+\ta\tk3\tworking' bough diff s
    prints '-\ta\tk2\n+\ta\tk3' bough diff s 1 -s a --from k2 -k
    prints '' bough diff s 2 main~0
    json '.[0]' '{"change":"changed","bucket":"a","key":"k1","old":"old","new":"new"}' \
        bough diff s 1 2
    refuses 2 nowhere bough diff s 1 nowhere --json
    holds out ''
}

test_branches_are_created_renamed_and_deleted() {
    edit main 'put b k 1' commit 'put b k uncommitted'
    bough branch s inherits
    bough branch s clean main~0
    edit clean 'put b k 2' commit
    prints uncommitted bough get s b k -b inherits
    prints 'clean\t2\t1\ninherits\t1\t1\tuncommitted,merged\nmain\t1\t0\tmain,uncommitted,merged' \
        fields 1-3,5 bough branch s
    refuses 2 clean bough branch s clean
    exits 2 bough branch s 42
    exits 2 bough branch s -d main
    refuses 2 'NAME is missing' bough branch s -d
    refuses 2 'only one' bough branch s clean -d --set-main
    prints '' bough branch s clean --rename next
    prints '' bough branch s next --set-main
    prints 2 bough get s b k
    refuses 0 'main had uncommitted changes' bough branch s -d main
    json '[.[] | .name, .main]' '["inherits",false,"next",true]' bough branch s
}

test_tags_are_created_listed_and_deleted() {
    count_to 2
    bough tag s new
    bough tag s old 1
    prints 'new\t2\nold\t1' bough tag s
    refuses 2 main bough tag s main
    prints '' bough tag s -d new
    refuses 2 new bough tag s -d new
    json . '[{"name":"old","commit":1}]' bough tag s
}

test_the_source_wins_a_conflict_and_it_is_reported() {
    diverge
    prints "$conflicts\ncommit 4: 1 key merged, 2 conflicts settled for the source" \
        bough merge s side -m joined
    prints 'both\ts\nours\tt\ntheirs\ts' bough scan s b
    json '.[0] | [.message, .parents]' '["joined",[3,2]]' bough log s
    prints 'no commit needed: 0 keys merged, 0 conflicts' bough merge s side
}

test_the_target_can_win_and_the_source_go() {
    diverge
    json '[.commit, .merged, .conflicted, .conflicts[1]]' \
        '[4,1,2,{"bucket":"b","key":"gone","base":"0","source":null,"target":"t"}]' \
        bough merge s side --on-conflict target --delete-source
    prints 'both\tt\ngone\tt\nours\tt\ntheirs\ts' bough scan s b
    prints main fields 1 bough branch s
}

test_a_base_can_be_named_where_the_sender_has_forgotten_it() {
    for value in 1 2 3 4 5 6; do
        bough put s b k $value && bough commit s
        [ $value != 3 ] || bough send s main | bough receive unit
    done >out
    bough prune s --keep 1 >out
    bough send s main >bundle
    refuses 2 'another name' bough receive unit -f bundle
    bough receive unit -b new -f bundle >out
    refuses 2 pruned bough merge unit new
    prints 'commit 7: 1 key merged, 0 conflicts' bough merge unit new --base main
}

test_a_failed_or_dry_merge_changes_nothing() {
    diverge
    cp s before
    refuses 1 '2 conflicts' bough merge s side --on-conflict fail
    holds out "$conflicts"
    exits 1 bough merge s side --on-conflict=fail --dry-run --json -k
    picks '[.conflicts[].key, .commit]' '["both","gone",0]'
    prints "$conflicts\ndry run: 1 key merged, 2 conflicts settled for the source" \
        bough merge s side --dry-run --delete-source
    refuses 2 'source, target or fail' bough merge s side --on-conflict ours
    cmp s before
    bough put s b k v -b side
    refuses 1 uncommitted bough merge s side
}

test_a_merge_whose_conflicts_cannot_be_reported_is_not_made() {
    diverge
    refuses 4 'bough: cannot write' with_full_output bough merge s side
    refuses 4 'bough: cannot write' with_full_output bough merge s side --json
    prints 3 bough resolve s
}

test_a_commit_whose_id_cannot_be_printed_says_that_it_was_made() {
    bough put s b k v
    refuses 4 'the change is stored, but cannot write' with_full_output bough commit s
    prints 1 bough resolve s
}

test_pick_and_revert_make_commits() {
    edit main 'put b k 0' commit 'branch side'
    edit side 'put b one 1' commit 'put b two 2' commit
    prints 'commit 4: 1 key merged, 0 conflicts' bough pick s side
    prints 'k\t0\ntwo\t2' bough scan s b
    prints 'commit 5: 1 key merged, 0 conflicts' bough revert s side~1 -b side
    prints 'k\t0\ntwo\t2' bough scan s b -b side
    edit main 'put b two other' commit
    refuses 1 '1 conflict' bough revert s 4 --on-conflict fail
}

test_rollback_is_refused_over_uncommitted_work_unless_forced() {
    count_to 3
    bough put s b k working
    refuses 1 --force bough rollback s main~1
    prints working bough get s b k
    prints '' bough rollback s main~1 --force
    prints 2 bough get s b k
    exits 2 bough get s b k -r 3
}

test_restore_brings_back_a_key_a_bucket_or_all() {
    edit main 'put a k 1' 'put a l 1' 'put b k 1' commit 'put a k 2' 'put a l 2' 'drop b' commit
    bough restore s 1 a 6b -x
    prints '~\ta\tk' bough status s
    bough restore s 1 a
    prints '~\ta\tk\n~\ta\tl' bough status s
    bough restore s 1
    prints '' bough diff s 1 main
    prints 2 bough resolve s
}

test_history_includes_deletions_and_comes_a_page_at_a_time() {
    edit main 'put b k one' commit 'put b other x' commit 'del b k' commit 'put b k two' commit
    prints '4\tput\ttwo\n3\tdel\n1\tput\tone' fields 1,3- bough history s b k
    prints '4\n3' fields 1 bough history s b k -n 2
    prints 1 fields 1 bough history s b k -n 2 --before 3
    prints '' bough history s b k --before 1
    prints '' bough history s b k --before 0
    json '[.[] | .id, .deleted, .value]' '[3,true,null,1,false,"one"]' bough history s b k -r 3
    refuses 1 never bough history s b never
}

test_the_feed_goes_commit_by_commit() {
    edit main 'put a k 1' commit 'put a k 2' 'put b k 1' commit 'commit --allow-empty' 'del a k' commit
    prints '2\t~\ta\tk\t1\t2\n2\t+\tb\tk\t1\n4\t-\ta\tk\t2' bough changes s --since 1
    prints '1\t+\ta\tk\n2\t~\ta\tk' bough changes s -s a -n 2 -k
    prints '' bough changes s --since main
    json '[.[] | .id, (.changes | length)]' '[3,0,4,1]' bough changes s --since 2
}

test_ancestry_is_asked_and_answered() {
    diverge
    prints 1 bough fork-point s side main
    prints '' bough is-ancestor s 1 side
    refuses 1 'not an ancestor' bough is-ancestor s side
    json . '{"distance":1}' bough distance s 1 side
    exits 1 bough distance s side main
    refuses 2 nowhere bough distance s nowhere
    bough branch s unrelated 0
    edit unrelated 'put b k v' commit
    exits 1 bough fork-point s unrelated
}

test_auto_commit_gives_every_write_a_version() {
    count_to 1
    bough retain s --keep 50
    prints off bough auto-commit s
    bough auto-commit s on
    json . '{"auto_commit":true}' bough auto-commit s
    bough put s b k 2
    bough put s b k 3
    bough auto-commit s off
    bough put s b k 4
    prints '3\n2\n1' fields 4 bough history s b k
    prints 'keep the last 50 commits' bough retain s
    refuses 2 'on or off' bough auto-commit s yes
}

test_retention_is_stored_and_applies_itself() {
    count_to 5
    prints 'keep all' bough retain s
    refuses 2 'no retention' bough prune s
    bough retain s --keep 3 --keep-time 36h
    prints 'keep the last 3 commits, and all of the last 36h' bough retain s
    bough retain s --keep 3
    edit main 'put b k 6' commit
    prints '6\n5\n4' fields 1 bough log s
    refuses 2 pruned bough get s b k -r main~3
    bough retain s --keep-all
    json . '{"keep_commits":0,"keep_microseconds":0}' bough retain s
    prints 'pruned 2 commits' bough prune s --keep 1
    refuses 2 'more than 0' bough prune s --keep 0
    prints 'freed 0 pages, 0 commits' bough gc s
}

test_the_graph_draws_forks_and_merges() {
    edit main 'put b k 0' commit 'branch one' 'branch two'
    edit one 'put b one 1' commit
    edit two 'put b two 1' commit
    edit main 'put b k 1' commit 'merge one' 'merge two'
    bough log s --graph | sed 's/  [0-9a-f]\{32\}.*//' >got
    cmp got - <<'END' || fail "$(cat got)"
* 6
|\
* | 5
+-|-.
* | | 4
| * | 3
| | * 2
|/  |
+---'
* 1
END
    prints '6\n5\n4\n1' fields 1 bough log s --first-parent
}

test_uncommitted_work_that_a_tag_or_a_bundle_leaves_out_is_mentioned() {
    edit main 'put b k 1' commit 'branch clean' 'put b k 2'
    refuses 0 'the branch has uncommitted changes, which the tag' bough tag s one
    refuses 0 'main has uncommitted changes, which the tag' bough tag s two main -b clean
    prints '' bough tag s three main~0
    prints '' bough tag s four clean
    refuses 0 'which the bundle does not include' bough send s -f bundle
    refuses 0 'main has uncommitted' bough send s main -b clean -f bundle
    prints '' bough send s -b clean -f bundle
    printf 'commit\ntag five\n' | prints 2 bough batch s
}

test_work_that_goes_with_a_branch_is_mentioned() {
    edit main 'put b k 1' commit 'branch merged' 'branch ahead' 'branch tagged' 'branch dirty'
    edit ahead 'put b k 2' commit
    edit tagged 'put b k 3' commit 'tag kept'
    edit dirty 'put b k 4'
    cp s before
    refuses 1 'not merged' bough branch s -d ahead --if-merged
    refuses 1 'not merged' bough branch s -d tagged --if-merged
    refuses 1 'uncommitted changes' bough branch s -d dirty --if-merged
    refuses 2 kept bough branch s -d kept --if-merged
    refuses 2 nowhere bough branch s -d nowhere --if-merged
    refuses 2 'goes with --delete' bough branch s new --if-merged
    prints "$(bough branch before)" bough branch s
    prints '' bough branch s -d merged --if-merged
    prints '' bough branch s -d tagged
    refuses 0 'ahead had unmerged commits, up to commit 2' bough branch s -d ahead
    refuses 0 'dirty had uncommitted changes' bough branch s -d dirty
    prints main fields 1 bough branch s
}

test_a_message_that_went_nowhere_is_mentioned() {
    edit main 'put b k 1' commit 'branch side'
    prints 1 bough commit s
    bough auto-commit s on
    bough put s b k 2
    refuses 0 'message was not recorded' bough commit s -m why
    holds out 2
    refuses 0 'message was not recorded' bough merge s side -m why
    refuses 0 'message was not recorded' bough pick s 2 -m why
    prints 3 bough commit s -m why --allow-empty
}

test_head_is_the_last_commit_of_the_chosen_branch() {
    count_to 3
    bough branch s side HEAD^
    bough put s b k working
    prints 3 bough get s b k -r HEAD
    prints '~\tb\tk\t3\tworking' bough diff s HEAD
    prints 1 bough resolve s HEAD~ -b side
    prints 2 bough resolve s "$(bough log s 2 -n 1 | cut -f2 | cut -c1-12)"
    prints 3 bough resolve s 'HEAD@2999-01-01 12:00'
    bough rollback s HEAD^ -b side
    prints 1 bough resolve s side
}

test_two_dots_join_two_revisions() {
    count_to 4
    bough tag s v1.0 2
    prints '4\n3' fields 1 bough log s v1.0..main
    prints '4\n3' fields 1 bough log s v1.0..
    prints '' bough log s ..v1.0
    prints '~\tb\tk\t2\t3' bough diff s v1.0..HEAD^
    bough send s main --since v1.0 >wanted
    for range in v1.0..main v1.0..HEAD v1.0..; do bough send s $range | cmp wanted; done
    refuses 2 'not both' bough send s v1.0..main --since 1
    refuses 2 nowhere bough log s nowhere..main
    refuses 2 nowhere bough diff s main..nowhere
    refuses 2 nowhere bough send s nowhere..HEAD

    bough branch s v1.0..main 2
    prints '2\n1' fields 1 bough log s v1.0..main
    prints 1 fields 1 bough log s v1.0..main^
    refuses 2 'has only' bough log s v1.0..main~2
    prints '4\n3' fields 1 bough log s v1.0..main..main
}

test_a_range_of_the_log_is_what_one_side_has_and_the_other_does_not() {
    edit main 'put b k v' commit 'branch a' 'branch b'
    for step in a:main b:a main:b a:b b:main a:a main:a b:b; do
        edit "${step%:*}" "put b $step v" commit "merge ${step#*:}"
    done
    bough prune s --keep 2 >/dev/null
    bough log s | cut -f1 >revisions
    printf '%s\n' a b >>revisions
    while read -r from; do
        bough log s "$from" >left
        for to in main a b; do
            bough log s $to | grep -vxFf left >wanted || true
            bough log s "$from..$to" | cmp - wanted
        done
    done <revisions
    edit a 'put b last v' commit
    prints '*' sh -c 'bough log s a^..a --graph | cut -c1'
}

run_tests
