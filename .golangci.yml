version: "2"
linters:
  default: standard
  enable: [nolintlint, revive, unconvert, wastedassign]
  settings:
    staticcheck:
      # Messages start with the name of the operation that the user called.
      checks: [all, -ST1005]
    revive:
      enable-default-rules: true
      rules:
        - name: error-strings
          disabled: true
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
