# shellcheck shell=bash
# Completion for isoprobe. The words come from the program's own help, so they cannot go stale.

_isoprobe() {
  local word=${COMP_WORDS[COMP_CWORD]} program=${COMP_WORDS[0]} words=
  case ${COMP_WORDS[COMP_CWORD - 1]} in
    --strategy) words=$("$program" list | sed -n '/^Strategies:/,$s/^ \{1,\}\([a-z-]*\).*/\1/p') ;;
    --format) words="table markdown json junit html sarif" ;;
    --fail-on-abort) words="deadlock unique restart gave-up any" ;;
    --engine) words="postgres mariadb mariadb-snapshot" ;;
    --detect) words="server timeout" ;;
    *)
      if [[ $COMP_CWORD -eq 1 ]]; then
        words="--help --version $("$program" --help | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]*\) .*/\1/p')"
      elif [[ $word == -* ]]; then
        words=$("$program" "${COMP_WORDS[1]}" --help | sed -n 's/^  \(-.,\)\{0,1\}\(--[a-z-]*\).*/\2/p')
      fi
      ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _isoprobe isoprobe
