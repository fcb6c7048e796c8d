#!/bin/sh
# load --csv and scan --csv.
# shellcheck source=test/command/harness.sh
. "$(dirname "$0")/harness.sh"

# loads TABLE ENTRIES [OPTION...]: TABLE, a format of printf, gives what scan prints as ENTRIES.
loads() {
    # shellcheck disable=SC2059
    printf "$1" >table
    entries=$2
    shift 2
    rm -f s
    prints '' bough load s --csv -s b -f table "$@"
    prints "$entries" bough scan s b
}

# rejects TABLE LINE CAUSE ADVICE [OPTION...]
rejects() {
    # shellcheck disable=SC2059
    printf "$1" >table
    line=$2 cause=$3 advice=$4
    shift 4
    rm -f s
    refuses 2 "line $line: " bough load s --csv -s b -f table "$@"
    mentions err "$cause"
    mentions err "$advice"
    absent s
}

# The bucket b of s loads back the same, without a word.
comes_back() {
    bough scan s b --csv "$@" >table
    rm -f copy
    prints '' bough load copy --csv -s b -f table
    bough dump s -s b >wanted
    bough dump copy | cmp - wanted
}

test_a_sheet_loads_however_it_was_saved() {
    while IFS= read -r text; do
        loads "$text" 'a\t00123\nb\tx y'
    done <<'END'
a,00123\nb,x y\n
a;00123\r\nb;x y
a\t00123\rb\tx y\r
\357\273\277key,value\r\na,00123\r\nb,x y\r\n
KEY;Value\n"a";"00123"\n"b";"x y"\n
"Key","Value"\n"",""\n"a","00123"\n"b","x y"\n
\n\nkey,value\n\na,00123\n,\n  \nb,x y\n,,,\n\n
Pump 7\nkey,value\na,00123\nb,x y\n
Pump 7, hall 3;\n;\nkey;value\na;00123\nb;x y\n
"Pump 7,\nhall 3",\nkey,value\na,00123\nb,x y\n
"Pump" 7\nkey\tvalue\na\t00123\nb\tx y\n
sep=;\r\na;00123\r\nb;x y\r\n
sep=,\nkey,value\na,00123\nb,x y\n
value,key\n00123,a\nx y,b\n
no.,key,unit,value,remark\n1,a,,00123,"one, two"\n,,,,checked\n2,b,m,x y\n
key,value,\na,00123,\nb,x y,\n
key , value \na, 00123\nb , "x y" \n
a,00123\nb,x y\na,00123\n
END
}

test_utf_16_becomes_utf_8() {
    needs iconv
    for encoding in UTF-16 UTF-16LE UTF-16BE; do
        printf 'Key\tValue\r\nOrt\t"Köln\n𝄞"\r\n' | iconv -f UTF-8 -t $encoding >table
        prints '' bough load $encoding --csv -s b -f table
        prints 'Ort\tKöln\\n𝄞' bough scan $encoding b
    done
    rejects '\377\376a\0,\0b\0\n\0c\0,\0\0\330x\0' 2 'malformed UTF-16' '' --verbatim
}

test_cells_stay_as_they_were_typed() {
    loads "a,-5\nb,+49 30 123\nc,=1+1\nd,@home\ne,'tis\nf,''\ng,1E3\n" \
        "a\t-5\nb\t+49 30 123\nc\t=1+1\nd\t@home\ne\t'tis\nf\t''\ng\t1E3"
    loads 'a,"1,5"\nb,"x ""y"""\nc,"1\r\n2\n"\nd,5" pipe\ne,\nf,C:\\new\ng," x "\n' \
        'a\t1,5\nb\tx "y"\nc\t1\\r\\n2\\n\nd\t5" pipe\ne\t\nf\tC:\\\\new\ng\t x '
    loads 'key,secret\nvalue,7\n' 'key\tsecret\nvalue\t7'
}

test_the_separator_is_the_one_that_fits() {
    loads 'a;1,5\nb;2\n' 'a\t1,5\nb\t2'
    loads 'a,x;y\nb,2\n' 'a\tx;y\nb\t2'
    loads 'a;"x,y"\n' 'a\tx,y'
    loads 'key;value\na;1,5\n' 'a\t1,5'
    rejects '\na;1,5\nb;2,5\n' 2 'the comma or the semicolon' --separator
    rejects 'Pump,7\na;1,5\n' 2 'the comma or the semicolon' --separator
    for separator in semicolon ';'; do
        loads 'a;1,5\nb;2,5\n' 'a\t1,5\nb\t2,5' --separator "$separator"
    done
    loads 'a\t1,5\n' 'a\t1,5' --separator '\t'
}

test_a_doubtful_header_is_settled_by_an_option() {
    rejects 'a,1\nkey,value\nb,2\n' 1 'could be data' '--header 2'
    loads 'a,1\nkey,value\nb,2\n' 'b\t2' --header 2
    loads 'a,1\nkey,value\nb,2\n' 'a\t1\nb\t2\nkey\tvalue' --header 0
    rejects 'Name;Wert\na;1\n' 1 'could be a header' '--header 1'
    loads 'Name;Wert\na;1\n' 'a\t1' --header 1
    rejects 'Pump 7,\na,1\n' 1 'could be a title' '--header 1'
    loads 'a,\nb,1\n' 'a\t\nb\t1' --header 0
    loads 'a,\nb,\n' 'a\t\nb\t'
    rejects 'Pump 7\na;1\n' 1 'ends before its value' '--header 1'
    loads 'Pump 7\na;1\n' 'a\t1' --header 1
    rejects 'key,value\na,1\n\357\273\277Key,Value\nb,2\n' 3 'header among the data' --verbatim
    rejects 'a,1\n' 1 'the table ends' --header --header 5
    for title in 'Exported,today\n' 'Pump 7, hall 3'; do
        printf '%b\nkey,value\na,1\n' "$title" >table
        refuses 0 'line 1: this row is skipped as part' bough load s --csv -s b -f table
        prints 'a\t1' bough scan s b
    done
}

test_doubtful_columns_are_settled_by_an_option() {
    rejects 'key,value\na,"1\n2"\nlimit,6,5\n' 4 'text in column 3' '--columns 1,2'
    rejects 'a,1,note\n' 1 'text in column 3' '--columns 1,2'
    loads 'a,1,note\n' 'a\t1' --columns 1,2
    rejects 'key,value,value\na,1,2\n' 1 "several columns called 'value'" --columns
    loads 'key,value,value\na,1,2\n' 'a\t2' --columns 1,3
    rejects 'key,value\n,1\n' 2 'no key' --verbatim
    loads 'key,value\n,1\n' '\t1' --verbatim
    rejects 'key,value\na,1\nb;2\n' 3 'ends before its value' --separator
}

test_doubtful_cells_are_settled_by_an_option() {
    rejects 'a,1\nb ,2\n' 2 'key begins or ends with a space' --trim
    rejects 'a, 1\n' 1 'value begins or ends with a space' --verbatim
    loads ' a , 1  2 \n' 'a\t1  2' --trim
    loads ' a , 1\n' ' a \t 1' --verbatim
    rejects 'a,1\nb,K\366ln\n' 2 'not UTF-8' --verbatim
    loads 'b,K\366ln\n' 'b\tK\\xf6ln' --verbatim
    rejects 'ab,1\0\n' 1 'NUL byte' --verbatim
    printf "a,'-5\nb,'=x\n" >table
    refuses 0 'line 1: the apostrophe' bough load s --csv -s b -f table
    prints 'a\t-5\nb\t=x' bough scan s b
    loads "a,'-5\n" "a\t'-5" --verbatim
}

test_a_key_with_two_values_is_settled_by_an_option() {
    rejects 'a,1\nb,2\na,3\n' 3 "gives the key 'a' another value" --last-wins
    loads 'a,1\nb,2\na,3\n' 'a\t3\nb\t2' --last-wins
    bough put s b a 1
    refuses 2 'line 3' bough load s --csv -s b -f table
    json . '{"loaded":2,"skipped":1}' bough load first --csv -s b -f table -N
    prints 'a\t1\nb\t2' bough scan first b
}

test_a_repeat_past_the_checked_keys_gets_a_warning() {
    awk 'BEGIN { for (i = 0; i <= 200000; i++) print i ",a"; print "200000,b" }' >table
    refuses 0 'line 200002: this row replaces a value' bough load s --csv -s b -f table
    prints b bough get s b 200000
}

test_a_broken_table_changes_nothing() {
    rejects 'a,1\nb,"2\nc,3\n' 2 'never closed' 'written twice'
    rejects '"Title\nkey,value\na,1\n' 1 'never closed' '' --header 1
    rejects 'a,1\r\nb,"2" x\r\n' 2 'closed before the cell ends' 'written twice'
    rejects "a,1\n$(printf %01025d 0),2\n" 2 'longer than 1024 bytes' ''
    bough put s b a old
    exits 2 bough load s --csv -s b -f table
    prints 'a\told' bough scan s b
    refuses 2 'the input is empty' bough load s --csv -s b
    printf 'PK\3\4\24\0' >table
    refuses 2 'workbook' bough load s --csv -s b -f table
}

test_wrong_options_are_named() {
    printf 'key,value\na,1\n' >table
    refuses 2 'use --csv' bough load s -f table
    refuses 2 '--header needs --csv' bough load s -f table --header 1
    refuses 2 'cannot be used together' bough load s -f table --csv -T
    refuses 2 'cannot be used together' bough load s -f table --csv --trim --verbatim
    refuses 2 'comma, semicolon or tab' bough load s -f table --csv --separator :
    for columns in 1 1,1 0,1 a,b 1,2,3; do
        refuses 2 '--columns takes' bough load s -f table --csv --columns $columns
    done
    absent s
    bough put s b k v
    for option in --json -k -x -X; do
        refuses 2 'cannot be used together' bough scan s b --csv $option
    done
}

test_scan_writes_a_plain_table_without_formulas() {
    edit main 'put b a 00123' 'put b b "x,\"y\"\n"' 'put b c =1+1' 'put b d " @x"' \
        "put b e \"'-5\"" "put b f \"'tis\"" 'put b +g "\tx"' 'put b h ""'
    cat >wanted <<END
key,value
"'+g","'$(printf '\t')x"
a,00123
b,"x,""y""
"
c,"'=1+1"
d,"' @x"
e,"''-5"
f,'tis
h,
END
    bough scan s b --csv | cmp - wanted
    prints "key;value\nh;\nf;'tis" bough scan s b --csv --separator semicolon --reverse -n 2
    prints 'key,value' bough scan s b --csv --prefix z
}

test_what_scan_writes_loads_back() {
    edit main 'put b "" ""' 'put b " " " "' "put b \"'\" \"'\"" 'put b key value' \
        'put b value key' 'put b sep= ";"' 'put b "\r" "\r\n"' 'put b "\"" "\x00"' \
        "put b \"'=\" \"''=\"" "put b =$(printf %01023d 0) -1" 'put b \xef\xbb\xbfkey Value'
    for separator in comma semicolon tab; do
        comes_back --separator $separator
    done
    bough put s b -xX ff "$(all_bytes 0)"
    bough scan s b --csv >table
    refuses 0 'not UTF-8, and is taken byte for byte' bough load copy --csv -s b -f table
    bough dump s >wanted
    bough dump copy | cmp - wanted
    bough del s b --prefix ''
    bough scan s b --csv >table
    refuses 0 'no keys' bough load empty --csv -s b -f table
    prints 'b\t0' bough buckets empty
}

test_long_values_are_streamed() {
    awk 'BEGIN { printf "="; for (i = 0; i < 60000; i++) printf "é\"𝄞,\n" }' >value
    bough put s b long <value
    for size in 131071 131072 131073; do
        yes x | head -c $size | bough put s b $size
    done
    comes_back
    json . '{"loaded":0,"skipped":4}' bough load s --csv -s b -f table -N
    printf 'value,key\n%0140000d,k\n' 0 >table
    refuses 2 'must come after its key' bough load s --csv -s b -f table
    printf 'k,%0140000d \n' 0 >table
    refuses 2 'ends with a space' bough load s --csv -s b -f table
}

test_a_table_cannot_drive_a_terminal() {
    edit main 'put b k "\x1b[2J"'
    on_terminal 'bough scan s b --csv'
    holds out 'key,value\r\nk,"\\x1b[2J"\r'
}

test_the_table_of_a_damaged_store_does_not_load() {
    edit main 'put b a 1' "put b z $(printf %09000d 0)marker"
    spoil_text s marker
    exits 3 bough scan s b --csv
    mv out table
    refuses 2 'never closed' bough load copy --csv -s b -f table
}

run_tests
