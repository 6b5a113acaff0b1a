import pytest

from nodeflow.editor.state import settings
from nodeflow.editor.state.panels import DIVIDER, Panels, remember_window, window_size


@pytest.mark.parametrize("room", [(1420, 828), (1260, 648), (700, 378), (620, 288)])
@pytest.mark.parametrize("wish", [0.0, 300.0, 5000.0])
def test_the_viewer_has_room_in_any_window_however_the_dividers_were_dragged(room, wish):
    panels = Panels(palette=wish, side=wish, canvas_share=wish / 600)
    palette, middle, side, canvas = panels.arrange(room, graph=True, side_panel=True)
    assert middle >= 390 and side >= 220
    assert canvas >= 110 and room[1] - canvas - DIVIDER >= 150
    assert palette + middle + side + DIVIDER * (2 if palette else 1) == pytest.approx(room[0])


def test_sizes_are_remembered_and_the_window_never_exceeds_the_screen():
    Panels(side=333.0).remember()
    assert Panels().side == 333
    assert window_size(2, (1280, 720)) == (1280, 720)
    remember_window((1600, 1000), scale=2)
    assert window_size(1, (1280, 720)) == (800, 500)


def test_a_setting_of_the_wrong_type_gives_way_to_the_default():
    settings.keep("panels.side", "wide")
    assert Panels().side == 290
