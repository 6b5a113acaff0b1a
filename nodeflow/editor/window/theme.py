"""Colours, sizes and the font."""

import colorsys
import zlib
from functools import cache, lru_cache
from typing import Any, TypeAlias

import dearpygui.dearpygui as dpg
import fontpkg_inter

Color: TypeAlias = tuple[int, ...]

FONT_SIZE = 16
CANVAS, PANEL, FIELD, RAISED = (19, 20, 24), (29, 31, 37), (42, 45, 54), (56, 60, 72)
CARD, LINE = (37, 40, 48), (52, 56, 66)
TEXT, DIM, ACCENT = (224, 227, 234), (143, 150, 165), (96, 160, 250)
GOOD, WARNING, BAD = (104, 200, 140), (235, 184, 90), (240, 110, 110)
SELECTED = (48, 78, 124)
STATES = {
    "done": GOOD,
    "warning": WARNING,
    "running": ACCENT,
    "waiting": DIM,
    "idle": DIM,
    "failed": BAD,
}
_WIRES = {
    "image": (240, 190, 90),
    "stack": (240, 130, 90),
    "psf": (190, 140, 250),
    "psfs": (240, 130, 200),
    "table": (100, 205, 160),
    "number": (110, 175, 250),
    "text": (130, 215, 225),
    "anything": (190, 195, 205),
    "": BAD,
}

scale = 1.0


def px(length: float) -> int:
    """A length on this screen."""
    return round(length * scale)


def wire_color(type_name: str) -> Color:
    return _WIRES.get(type_name) or _hue(zlib.crc32(type_name.encode()) / 2**32, 0.5, 0.9)


def category_color(category: str, value: float = 0.4) -> Color:
    hues = {
        "files": 0.1,
        "degradation": 0.0,
        "denoising": 0.58,
        "deconvolution": 0.68,
        "blind": 0.87,
        "psfs": 0.76,
        "quality": 0.42,
        "color": 0.5,
    }
    hue = hues.get(category, zlib.crc32(category.encode()) / 2**32)
    return _hue(hue, 0.12 if category == "plumbing" else 0.5, value)


def _hue(hue: float, saturation: float, value: float) -> Color:
    return tuple(round(255 * part) for part in colorsys.hsv_to_rgb(hue, saturation, value))


def faded(color: Color, opacity: float) -> Color:
    return *color[:3], round(255 * opacity)


@cache
def _advance(character: str) -> float:
    size = dpg.get_text_size(character * 8)
    return float(size[0]) / 8 / px(FONT_SIZE) if size else 0.55


@lru_cache(maxsize=4096)
def fitted(text: str, size: float, room: float) -> tuple[str, float]:
    """The first line of a text, cut to fit a width, and its width."""
    line, width = text.partition("\n")[0], 0.0
    for index, character in enumerate(line):
        if width + size * (_advance(character) + 0.7 * (index < len(line) - 1)) > room:
            return line[:index] + "…", width + size * _advance("…")
        width += size * _advance(character)
    return line, width


def install(screen_scale: float) -> None:
    global scale
    scale = screen_scale
    with dpg.font_registry():
        font = fontpkg_inter.ROOT / "files" / "Inter[opsz,wght].ttf"
        dpg.bind_font(dpg.add_font(str(font), px(FONT_SIZE)))
        dpg.add_font(str(font), px(14), tag="font:small")
        dpg.add_font(str(font), px(22), tag="font:large")
    colors = {
        PANEL: "WindowBg ChildBg MenuBarBg ScrollbarBg Tab TitleBg TitleBgActive",
        (35, 38, 45): "PopupBg TableRowBgAlt",
        FIELD: "FrameBg Button TableHeaderBg",
        RAISED: "FrameBgHovered FrameBgActive ButtonHovered HeaderHovered TabHovered ScrollbarGrab",
        SELECTED: "ButtonActive Header HeaderActive TabSelected TextSelectedBg",
        LINE: "Border Separator TableBorderLight TableBorderStrong",
        ACCENT: "CheckMark SliderGrab SliderGrabActive SeparatorHovered SeparatorActive",
        TEXT: "Text",
        DIM: "TextDisabled",
        (0, 0, 0, 140): "ModalWindowDimBg",
        (0, 0, 0, 0): "DragDropTarget DragDropTargetBg",
    }
    styles = {
        "WindowPadding": (10, 8),
        "FramePadding": (8, 4),
        "ItemSpacing": (6, 5),
        "CellPadding": (6, 3),
        "FrameRounding": (4,),
        "GrabRounding": (3,),
        "PopupRounding": (6,),
        "WindowRounding": (6,),
        "ScrollbarSize": (11,),
        "IndentSpacing": (14,),
    }
    dpg.bind_theme(_theme("theme:all", colors, styles))
    with dpg.theme_component(dpg.mvAll, parent="theme:all", enabled_state=False):
        dpg.add_theme_color(dpg.mvThemeCol_Text, faded(DIM, 0.6))
    for kind in (dpg.mvButton, dpg.mvMenuItem):
        with dpg.theme_component(kind, parent="theme:all", enabled_state=False):
            dpg.add_theme_color(dpg.mvThemeCol_Text, faded(DIM, 0.6))
            dpg.add_theme_color(dpg.mvThemeCol_ButtonHovered, FIELD)
    _theme("theme:canvas", {CANVAS: "ChildBg"}, {})
    _theme("theme:primary", {SELECTED: "Button", (62, 100, 160): "ButtonHovered"}, {})
    _theme("theme:quiet", {(0, 0, 0, 0): "Button", DIM: "Text"}, {"FramePadding": (4, 4)})
    _theme("theme:list", {}, {"FramePadding": (2, 1), "ItemSpacing": (6, 4), "IndentSpacing": (6,)})
    _theme(
        "theme:table", {}, {"FramePadding": (8, 0), "CellPadding": (6, 4), "ItemSpacing": (6, 8)}
    )
    with dpg.theme(tag="theme:dots"), dpg.theme_component(dpg.mvLineSeries):
        dpg.add_theme_style(
            dpg.mvPlotStyleVar_Marker, dpg.mvPlotMarker_Circle, category=dpg.mvThemeCat_Plots
        )
    with dpg.theme_component(dpg.mvAll, parent="theme:all"):
        dpg.add_theme_style(dpg.mvPlotStyleVar_FitPadding, 0.1, 0.1, category=dpg.mvThemeCat_Plots)
    _theme("theme:automatic", {RAISED: "SliderGrab"}, {})


def _theme(tag: str, colors: dict[Any, str], styles: dict[str, Any]) -> str:
    with dpg.theme(tag=tag), dpg.theme_component(dpg.mvAll):
        for color, names in colors.items():
            for name in names.split():
                dpg.add_theme_color(getattr(dpg, f"mvThemeCol_{name}"), color)
        for name, values in styles.items():
            dpg.add_theme_style(getattr(dpg, f"mvStyleVar_{name}"), *map(px, values))
    return tag
