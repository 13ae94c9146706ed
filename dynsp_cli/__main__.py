"""`python -m dynsp_cli` is the `dynsp` command."""

from dynsp_cli.commands import main

if __name__ == "__main__":
    main()
