"""Help and usage errors are put in plain words, where typer would print Python types and formulas."""

import re
from typing import Any

import typer
from typer.core import TyperCommand

from jcpd.errors import did_you_mean, plain_words

# typer exports only this subclass, and its releases differ in where the base class lives.
UsageError: Any = typer.BadParameter.__base__
_RANGE = r"(?:\S+?<=?)?x[<>]=?[^\];]+"  # typer's formula for a range, such as 1<=x<=1024


class PlainCommand(TyperCommand):
    """This command's help has no types or formulas, and ends with an example."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, kind in (("Arguments", "argument"), ("Options", "option")):
            parameters = [
                parameter for parameter in self.get_params(ctx) if parameter.param_type_name == kind
            ]
            records = filter(None, (parameter.get_help_record(ctx) for parameter in parameters))
            if entries := [(_plain_term(term, kind), _plain_help(text)) for term, text in records]:
                with formatter.section(heading):
                    formatter.write_dl(entries, col_max=24)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """Write the examples, and wrap them only where a shell would join the lines again."""
        formatter.write("\nExample:\n")
        for line in (self.epilog or "").strip().splitlines():
            formatter.write(_continued(f"  {line}".rstrip(), formatter.width) + "\n")

    def brief_help(self, name: str) -> str:
        """Return the help without the options."""
        context = typer.Context(self, info_name=name, **self.context_settings)
        formatter = context.make_formatter()
        for part in (self.format_usage, self.format_help_text, self.format_epilog):
            part(context, formatter)
        return f"{formatter.getvalue()}\n{name} --help lists the options."


def _plain_term(term: str, kind: str) -> str:
    """Drop the type from a term: `<int>` becomes VALUE, and `<a|b>` becomes a|b."""
    if kind == "argument":
        return term.partition(" <")[0]
    return re.sub(r"<([^>|]+\|[^>]+)>", r"\1", re.sub(r"<[^>|]+>", "VALUE", term))


def _plain_help(text: str) -> str:
    """Drop ranges and a default of `-` from the brackets that typer adds."""
    text = text.replace("\\[", "[")  # older typers escape it for rich, even where rich is off
    text = re.sub(rf"; {_RANGE}(?=[\];])|(?<=\[){_RANGE}(?:; )?", "", text)
    return re.sub(r"\s*\[(?:default: -)?\]", "", text)


def _continued(line: str, width: int) -> str:
    """Wrap a line of shell after a pipe or before an option, outside quotes."""
    breaks = [
        match.start()
        for match in re.finditer(r"(?<=\|) | (?=--?[a-z])", line[:width])
        if line[: match.start()].strip() and not any(line.count(mark, 0, match.start()) % 2 for mark in "'\"")
    ]
    if len(line) <= width + 2 or not breaks:
        return line
    head, rest = line[: breaks[-1]], line[breaks[-1] + 1 :]
    return head + ("\n" if head.endswith("|") else " \\\n") + _continued(f"      {rest}", width)


def usage_cause(error: Any) -> str:
    """Return the cause of a `UsageError`, as one line."""
    context, parameter = error.ctx, getattr(error, "param", None)
    if type(error).__name__ == "NoSuchOption" and context:
        known = [max(option.opts, key=len) for option in context.command.get_params(context)]
        names = [name[2:] for name in known if name.startswith("--")]
        hint = did_you_mean(error.option_name.lstrip("-"), names)
        advice = hint.replace("'", "'--", 1) if hint.endswith("?") else "--help lists them"
        return f"there is no option {error.option_name}; {advice}"
    if parameter is None or type(error).__name__ == "MissingParameter":
        text = " ".join(error.format_message().split()).rstrip(".").replace(". Choose from:", "; choose from")
        return text[0].lower() + text[1:]
    name = max(parameter.opts, key=len) if parameter.param_type_name == "option" else parameter.metavar
    cause = re.sub(r".* is not in the range (.*)\.", lambda match: _bounds(match[1]), error.message)
    return f"{name}: {plain_words(cause).rstrip('.')}"


def _bounds(formula: str) -> str:
    """Put a range such as `1<=x<=9` or `x>=1` into words."""
    low, _, high = formula.replace("x>=", "").partition("<=x<=")
    return f"expected a number from {low} " + (f"to {high}" if high else "up")
