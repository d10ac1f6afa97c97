# shellcheck shell=bash
# Bash completion for linewarp. Commands, options and keys come from the program's own help.

_linewarp_words() {
    local program=${COMP_WORDS[0]} current=$1 previous=$2
    if ((COMP_CWORD == 1)); then
        "$program" --help | sed -n 's/^  \([-a-z]*\) .*/\1/p'
    elif [[ $previous == --set || $previous == --vary ]]; then
        "$program" --manual | sed -n '/^.SH SCENARIO/,/^.SH EXIT/{/^.B$/{n;s/^\\&\(.*\)/\1=/p}}'
    elif [[ $current == -* ]]; then
        "$program" "${COMP_WORDS[1]}" --help | sed -n 's/^  \(--[-a-z]*\).*/\1/p'
    elif [[ $previous == models ]]; then
        "$program" models | sed -n 's/^\([a-z_]*\):.*/\1/p'
    fi
}

_linewarp() {
    mapfile -t COMPREPLY < <(compgen -W "$(_linewarp_words "$2" "$3" 2>/dev/null)" -- "$2")
    if [[ ${COMPREPLY[0]:-} == *= ]]; then
        compopt -o nospace 2>/dev/null
    fi
    return 0
}

complete -o default -F _linewarp linewarp
