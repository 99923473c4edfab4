"""One table, as Markdown or as LaTeX."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

_LATEX = str.maketrans(
    {"%": r"\%", "_": r"\_", "&": r"\&", "#": r"\#", "$": r"\$", "×": r"$\times$", "⁻": "$^-$", "−": "$-$", "–": "--"}
)
_WIDE = 9


class Bold(str):
    """The best entry of its row or column."""


def figure(value: float, decimals: int = 3) -> str:
    return "–" if math.isnan(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[tuple[str, str]]
    """For each column, the heading that it shares with its neighbours, if any, and its own."""
    rows: Sequence[Sequence[str]]
    text_columns: int = 1

    def markdown(self) -> str:
        lines = [
            [f"{group}: {name}" if group else name for group, name in self.columns],
            self._alignment("---", "---:"),
        ]
        lines += [[f"**{cell}**" if isinstance(cell, Bold) else cell for cell in row] for row in self.rows]
        return f"{self.caption}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def latex(self, label: str) -> str:
        """Needs the packages booktabs and, for a wide table, graphicx."""
        tabular = [
            rf"\begin{{tabular}}{{{''.join(self._alignment('l', 'r'))}}}",
            r"\toprule",
            *self._shared_headings(),
            _latex_row([name for _, name in self.columns]),
            r"\midrule",
            *map(_latex_row, self.rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        if len(self.columns) > _WIDE:
            tabular = [r"\setlength{\tabcolsep}{3pt}", r"\resizebox{\textwidth}{!}{%", "\n".join(tabular) + "}"]
        caption = re.sub(r"(?<=\d) s\b", "~s", self.caption.translate(_LATEX))
        opening = [r"\begin{table*}[t]", r"\centering", rf"\caption{{{caption}}}"]
        return "\n".join([*opening, rf"\label{{tab:{label}}}", r"\small", *tabular, r"\end{table*}", ""])

    def _alignment(self, left: str, right: str) -> list[str]:
        return [left] * self.text_columns + [right] * (len(self.columns) - self.text_columns)

    def _shared_headings(self) -> list[str]:
        cells, rules, last = [], [], 0
        for group, members in groupby(group for group, _ in self.columns):
            first, last = last + 1, last + len(list(members))
            cells.append(rf"\multicolumn{{{last - first + 1}}}{{c}}{{{group.translate(_LATEX)}}}")
            if group:
                rules.append(rf"\cmidrule(lr){{{first}-{last}}}")
        return [" & ".join(cells) + r" \\", "".join(rules)] if rules else []


def latex_document(names: Sequence[str]) -> str:
    """Shows the tables of these files, on pages as wide as the paper's."""
    packages = [r"\usepackage[margin=0.75in]{geometry}", r"\usepackage{booktabs,caption,graphicx}"]
    body = [rf"\input{{{name}}}" for name in names]
    return "\n".join([r"\documentclass{article}", *packages, r"\begin{document}", *body, r"\end{document}", ""])


def _latex_row(row: Sequence[str]) -> str:
    cells = (
        rf"\textbf{{{cell.translate(_LATEX)}}}" if isinstance(cell, Bold) else cell.translate(_LATEX) for cell in row
    )
    return " & ".join(cells) + r" \\"
