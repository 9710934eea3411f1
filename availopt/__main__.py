import sys


def main() -> None:
    try:
        from availopt.cli import start
    except KeyboardInterrupt:  # before the command can catch it itself
        sys.exit(130)
    start()


if __name__ == "__main__":
    main()
