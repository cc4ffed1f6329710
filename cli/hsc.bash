# shellcheck shell=bash
# Bash completion for hsc. A verb's options come from its own --help.

_hsc() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} choices
    [[ $before != = ]] || before=${COMP_WORDS[COMP_CWORD - 2]}
    if ((COMP_CWORD == 1)); then
        choices="compress decompress verify info view --help --version"
    elif [[ $before == -c || $before == --codec ]]; then
        choices="dpcm rls ccsds123 bpcpaco csnn"
    elif [[ $before == -s || $before == --set ]]; then
        choices="tolerance= noise-tolerance= max-error= bits-per-sample= psnr= key-interval= tiles=
            effort= format-version= backend="
        compopt -o nospace 2>/dev/null
    elif [[ $word == -* ]]; then
        choices=$("${COMP_WORDS[0]}" "${COMP_WORDS[1]}" --help 2>/dev/null |
            sed -En 's/^  (-., )?(--[a-z-]+).*/\2/p')
    else
        COMPREPLY=() # so that bash offers files
        return
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _hsc hsc
