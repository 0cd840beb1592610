"""Figures as files."""

import io

from matplotlib.figure import Figure


def png(figure: Figure, title: str) -> bytes:
    figure.suptitle(title)
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=100)
    return content.getvalue()
