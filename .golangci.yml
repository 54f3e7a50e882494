version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - exhaustive
    - nilnesserr
    - nolintlint
    - rowserrcheck
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    exhaustive:
      # A default does not excuse a missing case of the project's own enums.
      default-signifies-exhaustive: false
      ignore-constants:
        - _UNSPECIFIED$
      ignore-types:
        - ^google\.golang\.org/
        - ^go\.yaml\.in/
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

run:
  allow-parallel-runners: true
  build-tags:
    - acceptance
