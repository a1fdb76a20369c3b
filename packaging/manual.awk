# Turns the output of `rbnsd COMMAND --help`, for one command after another, into a man page.

function roff(text) {
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    while (sub(/`/, "\\fB", text))
        sub(/`/, "\\fR", text)
    return text ~ /^\./ ? "\\&" text : text
}

function item(name, text) {
    print ".TP\n" name "\n" roff(text)
}

BEGIN {
    print ".TH RBNSD 1 \"\" \"" version "\" \"User Commands\""
    print ".nh\n.ad l"
    print ".SH NAME\nrbnsd \\- individual claim reserving on Kafka"
    print ".SH SYNOPSIS\n.B rbnsd\n.I COMMAND\n.RI [ OPTION ...]"
    print ".SH DESCRIPTION"
    print "rbnsd reads claim events from Kafka or from files, and predicts each reported claim's future payments"
    print "and status. Results go to standard output, and progress and warnings to standard error."
    print ".SH COMMANDS"
}

/^usage: rbnsd / {
    print ".SS " roff($3) "\n\\fB" roff(substr($0, 8)) "\\fR"
    listing = 0
    next
}

/^Options:$/ {
    listing = 1
    next
}

listing && /^  --/ {
    match(substr($0, 3), /   */)
    argument = substr($0, 3 + length($1), RSTART - 1 - length($1))
    item("\\fB" roff($1) "\\fI" roff(argument) "\\fR", substr($0, 2 + RSTART + RLENGTH))
    next
}

/^$/ {
    paragraph = 1
    next
}

{
    if (paragraph)
        print ".PP"
    paragraph = 0
    print roff($0)
}

END {
    print ".SH EXIT STATUS"
    item("0", "Success.")
    item("1", "A failure.")
    item("2", "Bad usage, settings or input.")
    print ".SH FILES"
    item(".I /etc/rbnsd/rbnsd.conf", "The service's settings. `rbnsd check --defaults` explains each one.")
    item(".I /var/lib/rbnsd", "The store, unless store.path names another folder.")
    item(".I /usr/share/doc/rbnsd", "The full manual.")
}
