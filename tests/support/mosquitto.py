"""A real MQTT broker on loopback."""

import os
import shutil
import socket
import subprocess
import time

from paho.mqtt import publish

PATH = os.environ["PATH"] + ":/usr/sbin:/usr/local/sbin"
USER, PASSWORD = "fleet", "mqtt-secret-7f3a"


class Mosquitto:
    def __init__(self, folder, settings=""):
        self.folder, self.settings = folder, settings
        self.program = shutil.which("mosquitto", path=PATH)
        assert self.program, "mosquitto is not installed; scripts/test.sh installs it"
        subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "passwords", USER, PASSWORD], check=True)
        # It cannot pick a free port itself, and another test may take ours before it binds.
        for _ in range(5):
            with socket.create_server(("127.0.0.1", 0)) as probe:
                self.port = probe.getsockname()[1]
            if self.start():
                return
        raise AssertionError((folder / "mosquitto.log").read_text())

    def start(self):
        """Return whether it came up."""
        config, log = self.folder / "mosquitto.conf", self.folder / "mosquitto.log"
        # Started by root it would become a user who cannot read the test's folder.
        lines = "user root", f"password_file {self.folder}/passwords", f"listener {self.port} 127.0.0.1", self.settings
        config.write_text("\n".join(lines) + "\n")
        with log.open("w") as output:
            self.process = subprocess.Popen([self.program, "-c", config], stderr=output)
        while self.process.poll() is None and " running" not in log.read_text():
            time.sleep(0.02)
        return self.process.poll() is None

    def stop(self):
        self.process.kill()
        self.process.wait()

    def publish(self, *messages, retain=False):
        """Send (topic, body) pairs, and return once the broker has them."""
        publish.multiple(
            [(topic, body, 1, retain) for topic, body in messages],
            "127.0.0.1",
            self.port,
            auth={"username": USER, "password": PASSWORD},
        )
