# shellcheck shell=bash
# How each kind of block is run.
set -eo pipefail

# shellcheck source=/dev/null
run_sh() { . "$1"; }

run_java() { java -cp "${CLASSPATH:-.}" "$1"; }

run_go() {
	command go -C "$TAILOPT_SOURCE" build -o "$1.bin" "$1"
	"$1.bin"
}

# One interpreter takes the names of blocks and answers "ok" to each. It ends at the first exception.
run_python() {
	if [[ ! -p $EXAMPLE_SCRATCH/blocks ]]; then
		mkfifo "$EXAMPLE_SCRATCH/blocks" "$EXAMPLE_SCRATCH/answers"
		python -u -c '
import sys
names = {"__name__": "__main__"}
with open(sys.argv[1]) as blocks, open(sys.argv[2], "w") as answers:
    for path in map(str.strip, blocks):
        with open(path) as block:
            exec(compile(block.read(), path, "exec"), names)
        print("ok", file=answers, flush=True)
' "$EXAMPLE_SCRATCH/blocks" "$EXAMPLE_SCRATCH/answers" &
		disown
		exec 8>"$EXAMPLE_SCRATCH/blocks" 9<"$EXAMPLE_SCRATCH/answers"
	fi
	echo "$1" >&8
	read -r -u 9 _ || { sleep 1 && return 1; } # The traceback follows the close.
}
