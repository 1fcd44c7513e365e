# Completion for ecotone in bash, and in zsh after bashcompinit. The words come from the program's own help.
_ecotone() {
  local word=${COMP_WORDS[COMP_CWORD]} program=${COMP_WORDS[0]} command=${COMP_WORDS[1]} choices
  if [[ $word == -* ]]; then
    ((COMP_CWORD > 1)) || command=
    choices=$("$program" ${command:+"$command"} --help 2>/dev/null | grep -oE '^  (-[a-z],)?--[a-z-]+' | grep -oE -- '--.*')
  elif ((COMP_CWORD == 1)); then
    choices=$("$program" --help | sed -n '/^Subcommands/,/^$/s/^  \([a-z]\+\).*/\1/p')
  elif [[ $command == init ]]; then
    choices=$("$program" models | sed -n 's/^\([a-z-]\+\):.*/\1/p')
  else
    return
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _ecotone ecotone
