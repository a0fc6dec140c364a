# Completion for bash. It asks the program, so it knows every command and option.
# shellcheck shell=bash
_interpol() {
  local word=${COMP_WORDS[COMP_CWORD]} choices
  if ((COMP_CWORD == 1)); then
    choices=$("$1" --help | sed -n '/^Subcommands/,/^$/s/^  \([a-z][a-z]*\).*/\1/p')
  elif [[ $word == -* ]]; then
    choices=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | grep -o -- '--[a-z-]*' | sort -u)
  else
    case ${COMP_WORDS[COMP_CWORD - 1]} in
      --engine) choices="cluster sim" ;;
      --strategy) choices="blind adaptive" ;;
      --field) choices="goldilocks babybear koalabear mersenne31 mersenne61 bn254 bls12-381" ;;
      *) return ;;
    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _interpol interpol
