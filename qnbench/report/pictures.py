"""Figures as small images within the page, and as files beside it."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from qnbench.report.chart import drawing
from qnbench.report.gallery import Plot
from qnbench.store.files import replacing

_OUR_FILES = (
    "performance-profile-", "data-profile-", "head-to-head-", "rule-by-search.", "memory.",
    "spotlight-", "scaling-", "option-", "convergence-", "paths-", "diagnostic-",
)  # fmt: skip


@dataclass(frozen=True)
class Picture:
    caption: str
    uri: str
    size: tuple[int, int]


def clear_figures(folder: Path) -> None:
    """Remove an earlier report's figures, which may show runs that are gone."""
    for file in folder.glob("*.png"):
        if file.name.startswith(_OUR_FILES):
            file.unlink(missing_ok=True)


def picture(plot: Plot, folder: Path, dpi: int) -> Picture:
    """Write the whole figure to a file. The page has its own caption and legend, so gets less."""
    chart = plot.draw()
    image = _render(chart, dpi)
    with replacing(folder / f"{plot.stem}.png") as draft:
        image.save(draft, dpi=(dpi, dpi))
    top, bottom = (round(edge * image.height) for edge in chart.band)
    return _embedded(image.crop((0, top, image.width, bottom)), plot.caption)


def any_figure(figure: Figure, caption: str) -> Picture:
    return _embedded(_render(figure, 150), caption)


def _render(figure: Figure, dpi: int) -> Image.Image:
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    with drawing():
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    # A palette makes line art four times smaller.
    image = Image.frombuffer("RGBA", size, pixels).convert("RGB")
    paletted = image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    paletted.putpalette([255 if level > 250 else level for level in paletted.getpalette() or []])
    return paletted


def _embedded(image: Image.Image, caption: str) -> Picture:
    png = io.BytesIO()
    image.save(png, "png")
    uri = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return Picture(caption, uri, image.size)
