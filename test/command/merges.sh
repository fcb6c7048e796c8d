#!/bin/sh
# Merging by lines, conflicts over renames, and settling conflicts by hand.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

diverge_texts() {
    edit main 'put etc hosts "a\nb\nc\n"' commit 'branch side' 'put etc hosts "A\nb\nc\n"' commit
    edit side 'put etc hosts "a\nb\nC\n"' commit
}

diverge_keys() {
    edit main 'put b j 0' 'put b k 0' commit 'branch side' 'put b j t' 'put b k t' commit
    edit side 'put b j s' 'put b k s' commit
}

test_lines_keeps_both_changes_in_a_merge_a_pick_and_a_revert() {
    diverge_texts
    prints 'dry run: 1 key merged, 0 conflicts' bough pick s side --lines --dry-run
    prints 'commit 4: 1 key merged, 0 conflicts' bough merge s side --lines --on-conflict fail
    prints 'A\nb\nC' bough get s etc hosts
    exits 0 bough revert s 2 --lines
    prints 'a\nb\nC' bough get s etc hosts
}

test_a_branch_can_always_merge_lines() {
    diverge_texts
    prints off bough merge-lines s
    edit main 'merge-lines on' 'auto-commit on' 'retain --keep 9' 'auto-commit off'
    prints on bough merge-lines s
    prints off bough merge-lines s -b side
    prints 'commit 4: 1 key merged, 0 conflicts' bough merge s side
}

test_a_policy_that_drops_what_lines_would_keep_says_so() {
    diverge_texts
    refuses 1 '--lines would keep both changes in 1 key' bough merge s side --on-conflict fail
    exits 0 bough merge s side --dry-run --settle 'target etc hosts'
    holds err ''
    exits 0 bough merge s side
    mentions err "the target's changes were dropped from 1 key in which --lines would have kept both"
}

test_each_kind_of_decision_ends_in_one_merge_commit() {
    diverge_keys
    printf 'from\0file' >value
    for case in 'put b k "x y"=x y' 'file b k value=from\\x00file' 'source b k=s' 'target b k=t' 'base b k=0'; do
        exits 0 bough merge s side --on-conflict fail --settle "${case%=*}" --settle 'del b j'
        mentions out '0 keys merged, 2 conflicts settled by hand'
        prints "k\t${case#*=}" bough scan s b
        prints 3 bough resolve s 'main^2'
        bough rollback s main~1
    done
    exits 0 bough merge s side -x -X --settle "$(printf '# both\r\nput b 6a 41\r\n\nput b 6b 42')"
    prints 'j\tA\nk\tB' bough scan s b
}

test_what_is_not_settled_by_hand_goes_to_the_policy() {
    diverge_keys
    refuses 1 '1 conflict is left' bough merge s side --on-conflict fail --settle 'put b k x'
    prints 2 bough resolve s main
    exits 0 bough merge s side --settle 'put b k x'
    mentions out '2 conflicts, 1 settled by hand and 1 for the source'
    prints 'j\ts\nk\tx' bough scan s b
}

test_a_decision_that_is_wrong_changes_nothing() {
    diverge_keys
    refuses 2 "key 'l' of the bucket 'b' is not in conflict" bough merge s side --settle 'del b l'
    refuses 2 'settled twice' bough merge s side --settle 'del b k' --settle 'base b k'
    refuses 2 'put BUCKET KEY VALUE' bough merge s side --settle 'put b k'
    refuses 2 "not 'keep'" bough merge s side --settle 'keep b k'
    refuses 2 'not closed' bough merge s side --settle 'put b k "x'
    refuses 2 'cannot read nothing' bough merge s side --settle 'file b k nothing'
    refuses 4 'cannot read .' bough merge s side --settle 'file b k .'
    prints 2 bough resolve s main
}

test_a_name_can_be_chosen_by_hand() {
    edit main 'put x k 0' commit 'branch side' 'rename x y' commit
    edit side 'rename x z' 'put z n 1' commit
    refuses 1 'renamed differently' bough merge s side --on-conflict fail
    holds out 'conflict\tx\t\tbase=x\tsource=z\ttarget=y\tnames-differ'
    exits 0 bough merge s side --on-conflict fail --settle 'target x'
    prints 'k\t0\nn\t1' bough scan s y
}

test_a_rename_that_came_in_a_bundle_of_version_1_is_a_conflict() {
    edit main 'put users admin 1' 'put users guest 1' commit
    bough send s --format 1 | bough receive unit >out
    edit main 'rename users accounts' commit
    bough send s --format 1 | bough receive unit -b update >out
    printf '%s\n' 'del users guest' commit | bough batch unit >out
    refuses 1 "may have been renamed" bough merge unit update --on-conflict fail
    exits 0 bough merge unit update --on-conflict fail --settle 'accept users'
}

run_tests
