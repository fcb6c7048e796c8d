# Counts test cases in Meson's testlog.json, which has a line for each program. Check sums up its
# cases, scripts print a line for each, and any other program is one case.
{
    passes = failures = skips = 0
    checks = -1
    text = $0
    gsub(/"stdout": "|\\n/, "\n", text)
    count = split(text, lines, "\n")
    for (i = 1; i <= count; i++) {
        split(lines[i], word, /[ ,]+/)
        if (lines[i] ~ /^[0-9]+%: Checks: /) {
            checks = word[3]
            failures += word[5] + word[7]
        } else if (word[1] == "ok") {
            passes++
        } else if (word[1] == "FAILED") {
            failures++
        } else if (word[1] == "SKIPPED") {
            skips++
            print lines[i]
        }
    }
    # To Check, a skipped case has passed.
    if (checks >= 0)
        passes = checks - failures - skips
    if ($0 ~ /"result": "SKIP"/)
        skips += (skips == 0)
    else if ($0 ~ /"result": "OK"/)
        passes += (passes + skips == 0)
    else
        failures += (failures == 0)
    passed += passes
    failed += failures
    skipped += skips
}

END {
    if (skipped)
        print skipped " skipped"
    printf "%d passed, %d failed\n", passed, failed
    exit (failed > 0 || passed == 0)
}
