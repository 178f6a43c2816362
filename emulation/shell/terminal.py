"""Where commands come from and answers go: a person's terminal, or pipes."""

import io
import sys
import termios
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PROMPT = "dnrp> "
_LOCAL_MODES, _CONTROL_CHARACTERS = 3, 6  # places in a terminal's attributes


class Terminal:
    def __init__(self) -> None:
        self.interactive = sys.stdin.isatty()
        self._at_prompt = False
        self._typed: Callable[[], str] = str
        if isinstance(sys.stdin, io.TextIOWrapper):
            sys.stdin.reconfigure(errors="replace")

    def enable_editing(self, complete: Callable[[str, int], list[str]]) -> None:
        """`complete` gets the line up to the cursor, and where the text to be replaced begins."""
        import readline

        matches: list[str] = []

        def next_match(_: str, number: int) -> str | None:
            if number == 0:
                line = readline.get_line_buffer()[: readline.get_endidx()]
                matches[:] = complete(line, readline.get_begidx())
            return matches[number] if number < len(matches) else None

        readline.set_completer(next_match)
        readline.set_completer_delims(" ;")
        is_libedit = "libedit" in (readline.__doc__ or "")
        readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")
        self._typed = readline.get_line_buffer

    def read_line(self) -> str | None:
        """None at the end of the input."""
        self._at_prompt = self.interactive and sys.stdout.isatty()
        try:
            return input(PROMPT if self.interactive else "")
        except (EOFError, ValueError):  # the latter once `py exit()` has closed the input
            return None
        finally:
            self._at_prompt = False

    def say(self, text: str) -> None:
        """Print a line, from any thread. If the user is typing, the prompt is drawn again below it."""
        self.write(f"\r\x1b[K{text}\n{PROMPT}{self._typed()}" if self._at_prompt else f"{text}\n")

    def write(self, text: str) -> None:
        sys.stdout.write(text)
        sys.stdout.flush()

    @contextmanager
    def key_by_key(self, echo: bool) -> Iterator[None]:
        if not self.interactive:
            yield
            return
        before, attributes = termios.tcgetattr(sys.stdin), termios.tcgetattr(sys.stdin)
        attributes[_LOCAL_MODES] &= ~(termios.ICANON | (0 if echo else termios.ECHO))
        attributes[_CONTROL_CHARACTERS][termios.VMIN] = 1
        try:
            termios.tcsetattr(sys.stdin, termios.TCSANOW, attributes)
            yield
        finally:
            termios.tcsetattr(sys.stdin, termios.TCSANOW, before)
