# Set up with `pre-commit install`.
default_install_hook_types: [pre-commit, pre-push]
default_stages: [pre-commit]
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        additional_dependencies: [ruff]
        types: [python]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        additional_dependencies: [ruff]
        types: [python]
        require_serial: true
      - id: conflict-markers
        name: no conflict markers
        entry: '^(<{7}|>{7}) '
        language: pygrep
        types: [text]
      - id: lint-and-quick-tests
        name: make lint quick
        entry: make lint quick
        language: system
        pass_filenames: false
        always_run: true
        stages: [pre-push]
