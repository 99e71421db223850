#compdef isoprobe
# Completion for isoprobe. The words come from the program's own help, so they cannot go stale.

case $words[CURRENT-1] in
  --strategy) compadd -- $($words[1] list | sed -n '/^Strategies:/,$s/^ \{1,\}\([a-z-]*\).*/\1/p') ;;
  --format) compadd table markdown json junit html sarif ;;
  --fail-on-abort) compadd deadlock unique restart gave-up any ;;
  --engine) compadd postgres mariadb mariadb-snapshot ;;
  --detect) compadd server timeout ;;
  *)
    if (( CURRENT == 2 )); then
      compadd -- $($words[1] --help | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]*\) .*/\1/p')
    elif [[ $PREFIX == -* ]]; then
      compadd -- $($words[1] $words[2] --help | sed -n 's/^  \(-.,\)\{0,1\}\(--[a-z-]*\).*/\2/p')
    else
      _files
    fi
    ;;
esac
