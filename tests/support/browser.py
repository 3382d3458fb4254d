"""Headless Chromium, driven over its debugging pipe. It can reach 127.0.0.1 and nothing else."""

import base64
import json
import os
import select
import subprocess

from support.integrations import program, until

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-pipe",
]


class Browser:
    """`complaints` are what its console would show: script errors and blocked or failed loads."""

    def __init__(self, folder):
        command = [program("chromium", "chromium-browser", "google-chrome"), *_FLAGS]
        command += [f"--user-data-dir={folder}", *["--no-sandbox"] * (os.geteuid() == 0)]
        # It takes its orders on descriptor 3, and answers on 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        self._process = subprocess.Popen(
            shell + command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        )
        self.complaints, self._unread, self._count, self._session = [], b"", 0, {}
        tab = self._call("Target.createTarget", url="about:blank")
        self._session = self._call("Target.attachToTarget", flatten=True, **tab)
        self._call("Log.enable")
        self._call("Runtime.enable")

    def open(self, url, width_px, scheme="light"):
        size = {"width": width_px, "height": 800, "mobile": width_px < 500}
        self._call("Emulation.setDeviceMetricsOverride", deviceScaleFactor=1, **size)
        colours = {"name": "prefers-color-scheme", "value": scheme}
        self._call("Emulation.setEmulatedMedia", features=[colours])
        for place in ("about:blank", url):  # The last page may still be calling its server.
            self.complaints.clear()
            self.value("window.isLeft = true")
            self._call("Page.navigate", url=place)
            until(lambda: self.value("!window.isLeft && document.readyState === 'complete'"))

    def value(self, script):
        answer = self._call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def texts(self, selector):
        """Of the matches that are shown."""
        return self.value(
            f"[...document.querySelectorAll({json.dumps(selector)})]"
            ".filter((each) => each.checkVisibility())"
            ".map((each) => (each.innerText ?? each.textContent).replace(/\\s+/g, ' ').trim())"
        )

    def save_picture(self, path):
        whole = self._call("Page.getLayoutMetrics")["cssContentSize"] | {"scale": 1}
        picture = self._call("Page.captureScreenshot", clip=whole, captureBeyondViewport=True)
        path.write_bytes(base64.b64decode(picture["data"]))

    def close(self):
        self._process.communicate(timeout=60)

    def _call(self, method, **params):
        self._count += 1
        order = {"id": self._count, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(order).encode() + b"\0")
        while (message := self._next()).get("id") != self._count:
            if message.get("method") in ("Log.entryAdded", "Runtime.exceptionThrown"):
                self.complaints.append(message["params"])
        assert "error" not in message, message
        return message["result"]

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], 120)[0], "Chromium is silent"
            part = self._process.stdout.read(1 << 20)
            assert part, "Chromium has ended"
            self._unread += part
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)
