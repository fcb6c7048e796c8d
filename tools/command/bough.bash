# Bash completion for bough. Commands and options are read from its help, and names from the store.
# shellcheck shell=bash

# Offers the lines of standard input that begin with the word being typed. They may come from a
# store, so they are quoted and never expanded.
_bough_offer() {
    local line
    while IFS= read -r line; do
        [[ $line == "$current"* ]] && printf -v line %q "$line" && COMPREPLY+=("$line")
    done
}

_bough_names() {
    local listing
    for listing; do
        "$bough" "$listing" -- "$file" 2>/dev/null | cut -f1
    done
}

# Completes what the help calls $1.
_bough_complete() {
    case $1 in
    FILE | NEW_FILE | IN | OUT) compopt -o default 2>/dev/null ;;
    DIR) compopt -o dirnames 2>/dev/null ;;
    SEPARATOR) _bough_offer < <(printf '%s\n' comma semicolon tab) ;;
    BUCKET) _bough_offer < <(_bough_names buckets) ;;
    BRANCH) _bough_offer < <(_bough_names branch) ;;
    *REV | SOURCE | ANCESTOR | NAME) _bough_offer < <(_bough_names branch tag) ;;
    POLICY) _bough_offer < <(printf '%s\n' source target fail) ;;
    FORMAT) _bough_offer < <(printf '%s\n' 1 2) ;;
    'on|off') _bough_offer < <(printf '%s\n' on off) ;;
    esac
    return 0
}

# Prints what the help calls the value of the option $1, if it takes one.
_bough_placeholder() {
    [[ $1 =~ ^--?[A-Za-z-]+$ ]] &&
        sed -n -E "/^ +(-., )?$1[, ]/ s/^ +(-., )?--[a-z-]+ ([A-Z_]+) .*/\\2/p" <<<"$help"
}

_bough() {
    local bough=${COMP_WORDS[0]} current=${COMP_WORDS[COMP_CWORD]}
    local command=${COMP_WORDS[1]} first=2 file='' wanted='' count=0 help i operands
    COMPREPLY=()
    [[ $current == = ]] && current='' # bash makes a word of the = in --rev=
    if [[ ${bough##*/} == bough-* ]]; then
        command=${bough##*-} bough=${bough%-*} first=1
    elif ((COMP_CWORD == 1)) || [[ $command == help ]]; then
        _bough_offer < <("$bough" --help | sed -n -E 's/^  ([a-z-]+) .*/\1/p')
        return 0
    fi
    help=$("$bough" "$command" --help 2>/dev/null) || return 0

    for ((i = first; i < COMP_CWORD; i++)); do
        if [[ $wanted ]]; then
            [[ ${COMP_WORDS[i]} == = ]] || wanted=''
        elif [[ ${COMP_WORDS[i]} == -* ]]; then
            wanted=$(_bough_placeholder "${COMP_WORDS[i]}")
        elif ((count++ == 0)); then
            file=${COMP_WORDS[i]/#\~/$HOME}
        fi
    done

    if [[ $wanted ]]; then
        _bough_complete "$wanted"
    elif [[ $current == -* ]]; then
        _bough_offer < <(sed -n -E 's/^ +(-., )?(--[a-z-]+) .*/\2/p' <<<"$help")
    else
        read -r -a operands <<<"${help//[][]/}" # usage: bough COMMAND FILE ...
        _bough_complete "${operands[count + 3]}"
    fi
}

complete -F _bough bough bough-dump bough-fsck
