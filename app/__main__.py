"""The entry point of the `dairyplan` command."""

import gc


def main() -> None:
    # Most of a short command's time goes on imports, which make many objects and no garbage.
    gc.set_threshold(100_000, 50, 50)
    from dairyplan.cli import run_command

    try:
        run_command()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
