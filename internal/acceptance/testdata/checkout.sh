# shellcheck shell=bash
# Commands that a reader types in a checkout run in this one, and install into the scratch folder.

# Targets that the test run is itself part of, and measurements that take minutes, are only rehearsed:
# that still fails for a target that is not there.
make() {
	case "$*" in
	"" | build | run | highs | help) command make -C "$TAILOPT_SOURCE" "$@" ;;
	*) command make -C "$TAILOPT_SOURCE" --dry-run "$@" >/dev/null ;;
	esac
	ln -sfn "$TAILOPT_SOURCE/bin" bin
}

pip() (
	cd "$TAILOPT_SOURCE" &&
		PIP_TARGET=$EXAMPLE_SCRATCH/site PIP_NO_DEPS=1 python -m pip "$@"
)

go() { GOBIN=$EXAMPLE_SCRATCH/bin command go -C "$TAILOPT_SOURCE" "$@"; }
