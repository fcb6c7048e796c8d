# Writes each `c` block of a Markdown page to work/PAGE-LINE/example.c, and the `output` block that
# follows it to `expected` beside that.
#
# A block that defines main() is a whole program. Any other is a fragment, and runs in frame.h: its
# directives and static definitions go before the function, and the rest inside.

function write_example(file) {
    file = folder "/example.c"
    if (whole ~ /(^|\n)int main\(/)
        printf "#line %d \"%s\"\n%s", first_line, FILENAME, whole >file
    else
        printf "#include \"frame.h\"\n%s\nstatic void example(bough_db *db)\n{\n%s}\n", outside,
            inside >file
    close(file)
}

function add_line(numbered) {
    whole = whole $0 "\n"
    numbered = sprintf("#line %d \"%s\"\n%s\n", FNR, FILENAME, $0)
    if (/^static .*[^;]$/)
        defining = 1
    if (defining || /^(#|static )/)
        outside = outside numbered
    else
        inside = inside numbered
    if (/^}/)
        defining = 0
}

/^```c$/ {
    block = "c"
    whole = outside = inside = ""
    first_line = FNR + 1
    page = FILENAME
    sub(/.*\//, "", page)
    folder = work "/" page "-" FNR
    system("mkdir '" folder "'")
    next
}

/^```output$/ && folder {
    block = "output"
    next
}

/^```/ {
    if (block == "c")
        write_example()
    block = ""
    next
}

block == "c" { add_line() }
block == "output" { print >(folder "/expected") }
