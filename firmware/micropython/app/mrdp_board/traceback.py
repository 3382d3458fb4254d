"""A traceback with the names of the source code, which the bundler has shortened on the board."""

import io
import sys

_NAME_MAP_PATH = "mrdp_names.txt"  # `mrdp.toolchain.bundle.minify.Minified` gives its format.


def format_exception(error: BaseException) -> str:
    """If the name map cannot be read, the short names stay, and can be looked up by hand."""
    stream = io.StringIO()
    sys.print_exception(error, stream)  # type: ignore[attr-defined]
    text = stream.getvalue()
    try:
        with open(_NAME_MAP_PATH) as file:
            for line in file:
                short, name = line.split()
                if short.startswith("mrdp_"):  # The next module's names start here.
                    frame = f'"{name}", in '
                    text = text.replace(f'"{short}", line 1, in ', frame)
                else:
                    text = text.replace(frame + short + "\n", frame + name + "\n")
    except (OSError, ValueError, MemoryError):
        pass
    return text
