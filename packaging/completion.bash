# shellcheck shell=bash disable=SC2154
# write-manual puts two tables before this: the settings, and each command's options, with a colon after those
# that take a value. Where nothing is offered, bash completes file names.
_rbnsd() {
    local word=$2 previous=$3 choices='' options=''
    [[ ${COMP_WORDS[1]} =~ ^[a-z-]+$ ]] && options="${_rbnsd_options[${COMP_WORDS[1]}]-} "
    if ((COMP_CWORD == 1)); then
        choices="${!_rbnsd_options[*]} --help --version"
    elif [[ $previous == --format ]]; then
        choices='table json csv'
    elif [[ $previous == --set ]]; then
        choices=$_rbnsd_settings
        compopt -o nospace 2>/dev/null
    elif [[ $word == -* && $options != *" $previous: "* ]]; then
        choices=${options//:/}
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _rbnsd rbnsd
