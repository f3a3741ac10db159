"""`ecgfast review`."""

import os
import signal
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from ecgfast.errors import EcgfastError


@click.command()
@click.argument("results", type=click.Path(readable=False, path_type=Path))
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The port to listen on, at 127.0.0.1.  [default: any free one]",
)
@click.option(
    "--signals",
    type=click.Path(exists=True, path_type=Path),
    multiple=True,
    metavar="FOLDER",
    help="Where to look for recordings that have moved or were compressed since their analysis.",
)
def review(results: Path, no_browser: bool, port: int, signals: tuple[Path, ...]) -> None:
    """Check and correct the results of `analyze` in the browser.

    RESULTS is its output folder. Each correction is saved at once in the recording's
    corrections.jsonl, and the tables, annotations, summary.csv and report follow it.
    """
    from ecgfast.review.memory import share_one_heap

    share_one_heap()
    from ecgfast.review.library import Library

    try:
        from ecgfast.review.server import ReviewServer
    except ModuleNotFoundError as error:
        raise EcgfastError(
            f'the review page needs {error.name}; in the checkout, run pip install ".[review]"'
        ) from None

    server = ReviewServer(Library(results, signals), port)
    stack = ExitStack()

    def end(number: int, _frame: object) -> None:
        """An exception in the midst of an import could keep its lock, and hang the writer."""
        server.stop()
        signal.signal(number, signal.default_int_handler)

    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, end)

    def announce() -> None:
        click.echo(f"Review at {server.address}")
        click.echo("Corrections are saved as you make them. Ctrl-C ends the review.")
        if not no_browser:
            _open_browser(server.address, stack)

    with suppress(KeyboardInterrupt), stack:
        server.run(click.echo, announce)


def _open_browser(address: str, stack: ExitStack) -> None:
    import threading
    import webbrowser

    from ecgfast.review.redirect import redirect_to

    # Without a screen, Python would start a text browser in this terminal.
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        click.echo("There is no screen here; docs/review.md shows how to use an SSH tunnel.")
    else:
        page = stack.enter_context(redirect_to(address))
        threading.Thread(target=webbrowser.open, args=[page], daemon=True).start()
