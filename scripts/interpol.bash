# Completion for bash, written from the declarations in the source; see CONTRIBUTING.md.
# shellcheck shell=bash
_interpol() {
  local word=${COMP_WORDS[COMP_CWORD]} topic=${COMP_WORDS[COMP_CWORD - 1]} choices
  if [[ $word == -* ]]; then topic=options; fi
  if ((COMP_CWORD == 1)); then topic=commands; fi
  case "${COMP_WORDS[1]} $topic" in
    "run --engine") choices="cluster sim" ;;
    "run options") choices="--help --set --seed --allow-programs --engine --out --json --trace --threads --port" ;;
    "init options") choices="--help --out --force" ;;
    "report options") choices="--help --json" ;;
    "explain options") choices="--help --round --node --allow-programs" ;;
    "up options") choices="--help --set --seed --allow-programs --http --engine-api --jwt-secret --follow --resume --listen --out --pace-ms --without --workers --threads" ;;
    "ctl options") choices="--help --force --json" ;;
    "node options") choices="--help --set --seed --allow-programs --http --engine-api --jwt-secret --follow --resume --rendezvous --id --listen --interface --advertise --roster --identity --join-timeout-ms --alone --trace --threads --standing --serve" ;;
    "identity options") choices="--help --out --force" ;;
    "worker options") choices="--help --listen --interface --advertise --memory-mb --identity --threads --check" ;;
    "eval options") choices="--help --field --format --threads --at --points" ;;
    "pack options") choices="--help --field --format --threads --out --force" ;;
    "keygen options") choices="--help --field --format --threads --out --force --security-bits --parities" ;;
    "answer options") choices="--help --field --format --threads --at --points --out --force" ;;
    "verify options") choices="--help" ;;
    "serve options") choices="--help --field --format --threads --listen --identity" ;;
    "query options") choices="--help --at --points --server --server-key --function --timeout-ms" ;;
    "sweep --engine") choices="cluster sim" ;;
    "sweep options") choices="--help --set --seed --allow-programs --engine --vary --together --repeat --out --jobs --shard" ;;
    "calibrate options") choices="--help" ;;
    "soundness --strategy") choices="blind adaptive" ;;
    "soundness options") choices="--help --field --parities --attempts --strategy --trials --seed --json" ;;
    "explore --worst") choices="work traffic time storage" ;;
    "explore options") choices="--help --set --seed --allow-programs --runs --worst --out --json" ;;
    *" commands") choices="run init report explain up ctl node identity worker eval pack keygen answer verify serve query sweep calibrate soundness explore" ;;
    *" --field") choices="goldilocks babybear koalabear mersenne31 mersenne61 bn254 bls12-381" ;;
    *) return ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _interpol interpol
