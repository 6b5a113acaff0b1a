"""Driving the editor's real window with xdotool, on a virtual display."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import ImageGrab


def require_display_tools():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        stop = pytest.fail if os.environ.get("NODEFLOW_REQUIRE_ALL_TESTS") else pytest.skip
        stop("The window's tests need Xvfb and xdotool.")


@contextmanager
def virtual_display(size="1440x900"):
    read, write = os.pipe()
    command = ["Xvfb", "-displayfd", str(write), "-screen", "0", f"{size}x24", "-noreset"]
    server = subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL)
    os.close(write)
    try:
        with os.fdopen(read) as pipe:
            yield f":{pipe.readline().strip()}"
    finally:
        server.terminate()
        server.wait()


class Window:
    def __init__(self, display, *arguments, python=sys.executable, painted=False):
        self._environment = {**os.environ, "DISPLAY": display}
        if not painted:  # Mesa then fills in no pixels, which takes two thirds of a test's time
            self._environment["GALLIUM_NOOP"] = "1"
        self.process = subprocess.Popen(
            [python, Path(__file__).parent / "editor" / "probe.py", *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=self._environment,
        )
        self.ask("0")
        self.move((700, 45))

    def kill(self):
        if not self.process.stdout.closed:
            self.process.kill()
            self.process.communicate()

    def ask(self, expression):
        print(expression, file=self.process.stdin, flush=True)
        answer = json.loads(self.process.stdout.readline())
        assert "error" not in answer, answer["error"]
        return answer["value"]

    def until(self, expression, seconds=90):
        deadline = time.monotonic() + seconds
        while not (value := self.ask(expression)):
            assert time.monotonic() < deadline, f"{expression}; {self.ask('editor.message')}"
            time.sleep(0.02)
        return value

    def send(self, *words, settle=True):
        subprocess.run(["xdotool", *map(str, words)], env=self._environment, check=True)
        if settle:
            assert "fault" not in self.ask("editor.message")

    def move(self, place):
        """A place is a pixel, or an expression for one."""
        x, y = self.ask(place) if isinstance(place, str) else place
        self.send("mousemove", round(x), round(y))

    def click(self, place, button=1):
        self.move(place)
        self.send("click", button)

    def menu(self, place, label):
        """Right-click a place, and choose an entry that comes before any separator."""
        self.click(place, button=3)
        labels = self.ask(
            "[dpg.get_item_label(it) for it in dpg.get_item_children(app.menus._popup, 1)]"
        )
        x, y = self.ask("dpg.get_item_pos(app.menus._popup)")
        self.click((x + 30, y + 16 + 21 * labels.index(label)))

    def drag(self, start, end, button=1, release=True):
        start, end = (self.ask(at) if isinstance(at, str) else at for at in (start, end))
        self.move(start)
        self.send("mousedown", button)
        self.move([(a + b) / 2 for a, b in zip(start, end, strict=True)])
        self.move(end)
        if release:
            self.send("mouseup", button)

    def key(self, *keys):
        for key in keys:
            self.send("key", key)

    def enter(self, text):
        """Type into the text box that has the focus, and press Enter."""
        marks = self.ask("len(marks)")
        self.send("type", "--delay", 1, "--", text, settle=False)
        # Keys take some frames to arrive, so F12 marks their end.
        self.send("key", "Return", "F12", settle=False)
        self.until(f"len(marks) > {marks}")
        assert "fault" not in self.ask("editor.message")

    def screenshot(self, path):
        ImageGrab.grab(xdisplay=self._environment["DISPLAY"]).save(path, quality=90)
